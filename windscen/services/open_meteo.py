"""Open-Meteo: ERA5 history, and forecasts from several weather models. The free service is for non-commercial use."""

import json
import os
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any, ClassVar

from windscen.clock import DAY, utc_now
from windscen.errors import PassingError
from windscen.files import drafted
from windscen.services.http import Downloader, Refused
from windscen.services.provider import NotYetAvailable, Place, Terms
from windscen.settings import Settings

KEY_VARIABLE = "OPEN_METEO_API_KEY"
PLACES_PER_FORECAST = 50
_SECONDS_PER_CALL = 0.75  # the free service allows 5,000 calls an hour
_HISTORY_CALLS_A_DAY = 9_000  # of the 10,000 that it allows; the rest are for forecasts
_CELL = (0.25, 0.25)  # ERA5's, in degrees
_HISTORY = ("wind_speed_10m", "wind_speed_100m", "wind_direction_100m", "temperature_2m", "surface_pressure")
_FORECAST_HEIGHTS_M = (10, 80, 100, 120)  # each model has some of these
_FORECAST = tuple(f"wind_{what}_{height}m" for what in ("speed", "direction") for height in _FORECAST_HEIGHTS_M)


def _query(places: list[Place], variables: tuple[str, ...]) -> dict[str, Any]:
    return {
        "latitude": ",".join(f"{place.latitude:.4f}" for place in places),
        "longitude": ",".join(f"{place.longitude:.4f}" for place in places),
        "hourly": ",".join(variables),
        "wind_speed_unit": "ms",
        "timezone": "GMT",
        "cell_selection": "nearest",  # the default moves a coastal site inland
    } | ({"apikey": key} if (key := os.environ.get(KEY_VARIABLE)) else {})


def _url(url: str) -> str:
    """A key belongs to the customer hosts; the free ones keep their limits and their non-commercial terms."""
    if not os.environ.get(KEY_VARIABLE):
        return url
    return re.sub(r"^https://(?!customer-)([\w-]*api\.open-meteo\.com/)", r"https://customer-\1", url)


def _is_json(reply: Path) -> bool:
    """An error that arises while the reply is sent comes as plain text, under status 200."""
    try:
        json.loads(reply.read_bytes())
    except ValueError:
        return False
    return True


def _spend(calls: float, tally: Path) -> None:
    """Count calls against the free service's daily allowance, and stop before it is passed."""
    now = utc_now()
    today = str(now.date())
    try:
        spent = json.loads(tally.read_bytes())[today]
    except (FileNotFoundError, ValueError, KeyError):
        spent = 0
    if spent + calls > _HISTORY_CALLS_A_DAY:
        raise PassingError(
            "Open-Meteo's free allowance for today is spent; what was fetched is kept, so run it again tomorrow, "
            "or use --source nasa_power",
            not_before_s=(now.normalize() + DAY - now).total_seconds(),
        )
    tally.parent.mkdir(exist_ok=True)
    with drafted(tally, overwrite=True) as draft:
        draft.write_text(json.dumps({today: spent + calls}))


class OpenMeteo:
    terms: ClassVar[Terms] = Terms(
        date(1940, 1, 1), delay_days=5, provisional_days=100, period="Y", gridded=False, cell=_CELL, mb_per_year=0.4
    )

    def __init__(self, settings: Settings, state: Path | None = None) -> None:
        self._settings, self._state = settings, state
        interval_s = 0 if os.environ.get(KEY_VARIABLE) else _SECONDS_PER_CALL
        self._downloader = Downloader("Open-Meteo", settings.network, settings.limits.file_mb, interval_s)

    def download(self, places: list[Place], first: date, last: date, folder: Path) -> Iterator[Path]:
        # Unless the model is named, the archive blends three.
        query = _query(places[:1], _HISTORY) | {"start_date": str(first), "end_date": str(last), "models": "era5"}
        calls = max(1, len(_HISTORY) / 10 * ((last - first).days + 1) / 14)
        target = folder / f"open_meteo_{first:%Y%m%d}_{last:%Y%m%d}.json"
        if self._state and not os.environ.get(KEY_VARIABLE):
            _spend(calls, self._state / "open-meteo-calls.json")
        url = _url(self._settings.urls.open_meteo_archive)
        try:
            reply = self._downloader.get(url, target, query, cost=calls, is_whole=_is_json)
        except Refused as refusal:
            allowed = re.search(r"out of allowed range from \S+ to (\d{4}-\d\d-\d\d)", str(refusal))
            if allowed and (latest := date.fromisoformat(allowed[1])) < last:
                raise NotYetAvailable(str(refusal), latest) from None
            raise
        yield reply

    def forecast(self, places: list[Place], days: int, name: str, folder: Path) -> Path:
        models = self._settings.daily.weather_models
        query = _query(places, _FORECAST) | {"models": ",".join(models), "forecast_days": days}
        calls = len(places) * max(1, len(_FORECAST) * len(models) / 10 * max(1, days / 14))
        url = _url(self._settings.urls.open_meteo_forecast)
        return self._downloader.get(url, folder / name, query, cost=calls, is_whole=_is_json)
