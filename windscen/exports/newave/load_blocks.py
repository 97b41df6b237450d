"""`patamar.dat`: how long each load block lasts, and the wind in it as a share of the month's mean."""

import logging
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from windscen.errors import WindscenError
from windscen.exports import decks
from windscen.exports.newave import non_simulated, sistema

log = logging.getLogger(__name__)
FILE = "patamar.dat"
_DURATIONS = non_simulated.Columns(first=6, step=8, width=6, decimals=4)
_FACTORS = non_simulated.Columns(first=8, step=7, width=6, decimals=4)
_FIRST_DURATION_LINE = 6


class Patamar:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines = decks.read_lines(path)
        counts = [int(line) for line in self.lines[:4] if line.strip().isdecimal()]
        if not counts or counts[0] < 1:
            raise WindscenError(f"{path} does not start with the number of load blocks; give a deck's patamar.dat")
        self.count = counts[0]

    def block(self, submarket: int, number: int) -> non_simulated.Block | None:
        blocks = non_simulated.blocks(self.lines)
        return next((block for block in blocks if (block.submarket, block.number) == (submarket, number)), None)

    def _years(self, rows: Iterable[int], columns: non_simulated.Columns) -> dict[int, list[int]]:
        """The lines of each year, one for each load block. `POS` counts as the year after the last."""
        years: dict[int, list[int]] = {}
        own: list[int] = []
        for at in rows:
            label = self.lines[at][: columns.first].strip()
            if label.isdecimal() or label == "POS":
                own = years.setdefault(max(years, default=0) + 1 if label == "POS" else int(label), [])
            elif label:
                own = []
            own.append(at)
        for year, places in years.items():
            if len(places) != self.count:
                raise WindscenError(
                    f"{self.path}, line {places[0] + 1}: {year} has {len(places)} load blocks, not {self.count}"
                )
        return years

    def durations(self) -> dict[pd.Timestamp, np.ndarray]:
        """Each month's share in each load block."""
        rows = range(_FIRST_DURATION_LINE, len(self.lines))
        end = next((at for at in rows if "." not in self.lines[at]), len(self.lines))
        found = {}
        for year, places in self._years(range(rows.start, end), _DURATIONS).items():
            cells = [_DURATIONS.read(self.lines, at, self.path) for at in places]
            for month in range(1, 13):
                shares = np.array([own.get(month, 0) for own in cells])
                if year > 1900 and shares.sum():
                    found[pd.Timestamp(year, month, 1)] = shares
        if not found:
            raise WindscenError(f"{self.path} does not give its load blocks' durations year by year; drop --hourly")
        return found

    def factors(self, block: non_simulated.Block) -> dict[int, np.ndarray]:
        """(month of the year, load block) for each year. A blank is 1."""
        found = {}
        for year, places in self._years(block.rows, _FACTORS).items():
            cells = [_FACTORS.read(self.lines, at, self.path) for at in places]
            found[year] = np.array([[own.get(month, 1.0) for own in cells] for month in range(1, 13)])
        return found

    def set_factors(self, block: non_simulated.Block, factors: dict[pd.Timestamp, np.ndarray]) -> None:
        """Only `lines` changes, never the file."""
        years = self._years(block.rows, _FACTORS)
        for month, values in factors.items():
            if month.year not in years:
                raise WindscenError(f"{self.path}, line {block.head + 1}: this wind block lacks {month.year}; add it")
            for at, value in zip(years[month.year], values, strict=True):
                self.lines[at] = _FACTORS.written(self.lines[at], month.month, value)


def _wind_number(patamar: Path, submarket: int) -> int | None:
    """Only `sistema.dat` names the blocks, so the one beside the file is asked."""
    path = decks.find_in(patamar.parent, sistema.FILE)
    own = [
        block for block in non_simulated.blocks(decks.read_lines(path) if path else []) if block.submarket == submarket
    ]
    if any(block.is_wind for block in own):
        return next(block.number for block in own if block.is_wind)
    taken = any(block.number == non_simulated.WIND_BLOCK for block in own)
    return None if taken else non_simulated.WIND_BLOCK


def wind_factors(path: Path, submarket: int, months: pd.DatetimeIndex) -> np.ndarray:
    """(month, load block). Years beyond the file take its nearest year."""
    patamar = Patamar(path)
    number = _wind_number(path, submarket)
    block = None if number is None else patamar.block(submarket, number)
    years = patamar.factors(block) if block else {}
    if not years:
        log.warning("%s has no wind block for submarket %d, so its factors are 1", path, submarket)
        return np.ones((len(months), patamar.count))
    return np.array([years[min(years, key=lambda year: abs(year - month.year))][month.month - 1] for month in months])
