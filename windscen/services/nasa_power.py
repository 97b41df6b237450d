"""NASA POWER's hourly point service, which needs no account."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from windscen.services.http import Downloader
from windscen.services.provider import Place, Terms
from windscen.settings import Settings


class NasaPower:
    # Its last months come from another model until MERRA-2 catches up.
    terms = Terms(date(2001, 1, 1), delay_days=2, provisional_days=90, period="Y", gridded=False)

    def __init__(self, settings: Settings, _state: Path) -> None:
        self._url = settings.urls.nasa_power
        self._downloader = Downloader("NASA POWER", settings.network, settings.limits.file_mb, interval_s=2)

    def download(self, places: list[Place], first: date, last: date, folder: Path) -> Iterator[Path]:
        query = {
            "latitude": places[0].latitude,
            "longitude": places[0].longitude,
            "start": f"{first:%Y%m%d}",
            "end": f"{last:%Y%m%d}",
            "community": "re",
            "parameters": "WS10M,WS50M,WD50M,T2M,PS",
            "format": "json",
            "time-standard": "UTC",
        }
        yield self._downloader.get(self._url, folder / f"nasa_power_{first:%Y%m%d}_{last:%Y%m%d}.json", query)
