"""NASA POWER's hourly point service, which needs no account."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import ClassVar

from windscen.errors import PassingError
from windscen.services.http import Downloader
from windscen.services.provider import Place, Terms
from windscen.settings import Settings

_CELL = (0.5, 0.625)  # MERRA-2's, in degrees of latitude and longitude


class NasaPower:
    # Its last months come from another model until MERRA-2 catches up.
    terms: ClassVar[Terms] = Terms(
        date(2001, 1, 1), delay_days=2, provisional_days=90, period="Y", gridded=False, cell=_CELL, mb_per_year=1
    )

    def __init__(self, settings: Settings, _state: Path) -> None:
        self._url = settings.urls.nasa_power
        self._downloader = Downloader("NASA POWER", settings.network, settings.limits.file_mb, interval_s=2)

    def download(self, places: list[Place], first: date, last: date, folder: Path) -> Iterator[Path]:
        """`places` lie in one cell: their values are the same, and asking again can get a caller blocked."""
        place, name = places[0], f"nasa_power_{first:%Y%m%d}_{last:%Y%m%d}_UTC.json"
        query = {
            "latitude": place.latitude,
            "longitude": place.longitude,
            "start": f"{first:%Y%m%d}",
            "end": f"{last:%Y%m%d}",
            "community": "re",
            "parameters": "WS10M,WS50M,WD50M,T2M,PS",
            "format": "json",
            "time-standard": "UTC",
        }
        reply = self._downloader.get(self._url, folder / name, query)
        if not reply.read_bytes().lstrip().startswith(b"{"):
            raise PassingError(
                "NASA POWER sent a web page in place of data; what was fetched is kept, so run it again later"
            )
        yield reply
