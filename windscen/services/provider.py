"""What `refresh` needs from a source of reanalysis."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import ClassVar, Literal, Protocol

from windscen.errors import WindscenError
from windscen.settings import Settings


class NotYetAvailable(WindscenError):
    """The provider refuses days that it has not published. `latest` is the last that it has, where it says."""

    def __init__(self, message: str, latest: date | None = None) -> None:
        super().__init__(message)
        self.latest = latest


@dataclass(frozen=True)
class Place:
    code: str
    latitude: float
    longitude: float


@dataclass(frozen=True)
class Terms:
    first_day: date
    delay_days: int  # the newest data are at least this old
    provisional_days: int  # newer hours may be revised; 0 where the files mark them themselves
    period: Literal["Y", "M"]  # one request covers at most a calendar year, or month
    gridded: bool  # one request serves all sites
    cell: tuple[float, float] | None = None  # of a point service, in degrees of latitude and longitude
    mb_per_year: float = 0  # of one such point
    slack_days: int = 0  # how much older than `delay_days` its newest data may be, where it publishes by the month

    def cell_of(self, place: Place) -> tuple[float, float]:
        """Places in one cell get the same values, so one request serves them all."""
        if self.cell is None:
            return (0, 0) if self.gridded else (place.latitude, place.longitude)
        return round(place.latitude / self.cell[0]), round(place.longitude / self.cell[1])


class Provider(Protocol):
    terms: ClassVar[Terms]

    def __init__(self, settings: Settings, state: Path, /) -> None:
        """`state` is a folder for what must outlast the process, such as a place in a queue."""

    def download(self, places: list[Place], first: date, last: date, folder: Path) -> Iterator[Path]:
        """Files that cover the days, each worth storing on its own."""


def bounds(places: list[Place]) -> tuple[float, float, float, float]:
    """North, west, south, east."""
    latitudes, longitudes = [place.latitude for place in places], [place.longitude for place in places]
    return max(latitudes), min(longitudes), min(latitudes), max(longitudes)
