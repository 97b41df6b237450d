"""What `refresh` needs from a source of reanalysis."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal, Protocol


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


class Provider(Protocol):
    terms: Terms

    def download(self, places: list[Place], first: date, last: date, folder: Path) -> Iterator[Path]:
        """Files that cover the days, each worth storing on its own."""


def bounds(places: list[Place]) -> tuple[float, float, float, float]:
    """North, west, south, east."""
    latitudes, longitudes = [place.latitude for place in places], [place.longitude for place in places]
    return max(latitudes), min(longitudes), min(latitudes), max(longitudes)
