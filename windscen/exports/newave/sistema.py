"""The fixed wind in `sistema.dat`: mean MW by submarket and month."""

from pathlib import Path

import pandas as pd

from windscen.errors import WindscenError
from windscen.exports import decks
from windscen.exports.newave import non_simulated

FILE = "sistema.dat"
_COLUMNS = non_simulated.Columns(first=7, step=8, width=7, decimals=2)


class Sistema:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines = decks.read_lines(path)
        self.wind_blocks = [block for block in non_simulated.blocks(self.lines) if block.is_wind]

    def blocks_of(self, submarket: str) -> list[non_simulated.Block]:
        return [block for block in self.wind_blocks if block.submarket == decks.SUBMARKET_CODES[submarket]]

    def _years(self, submarket: str) -> list[tuple[int, int]]:
        """Each year of the submarket's wind, and its line."""
        rows = (at for block in self.blocks_of(submarket) for at in block.rows)
        return [(int(self.lines[at][:4]), at) for at in rows if self.lines[at][:4].isdecimal()]

    def wind(self, submarket: str) -> pd.Series:
        """MW by month; empty if the submarket has no wind block."""
        found: dict[pd.Timestamp, float] = {}
        for year, at in self._years(submarket):
            for number, value in _COLUMNS.read(self.lines, at, self.path).items():
                month = pd.Timestamp(year, number, 1)
                found[month] = found.get(month, 0) + value
        return pd.Series(found.values(), pd.DatetimeIndex(found), float)

    def set_wind(self, submarket: str, megawatts: pd.Series) -> None:
        """For months that the block has. Only `lines` changes, never the file."""
        if len(own := self.blocks_of(submarket)) > 1:
            raise WindscenError(
                f"{self.path} has {len(own)} wind blocks in {submarket}, so it is not clear which the run replaces; "
                "leave EOL in the name of only that one"
            )
        line_of = dict(self._years(submarket))
        for month, value in megawatts.items():
            at = line_of[month.year]
            self.lines[at] = _COLUMNS.written(self.lines[at], month.month, value)


def old_beside_new(before: Path, after: Path) -> list[str]:
    """A table of the years whose wind differs between two files, to print."""
    files = {"old": Sistema(before), "new": Sistema(after)}
    rows = []
    for submarket in decks.SUBMARKET_CODES:
        both = pd.DataFrame({label: file.wind(submarket) for label, file in files.items()}).dropna()
        for year, own in both.groupby(both.index.year):
            if own["old"].equals(own["new"]):
                continue
            for label, values in own.items():
                cells = {month.month: f"{value:.0f}" for month, value in values.items()}
                months = "".join(f"{cells.get(month, ''):>7}" for month in range(1, 13))
                start = f"{submarket:2} {year}" if label == "old" else ""
                rows.append(f"{start:7} {label}{months}{values.mean():7.0f}")
    names = "".join(f"{month:%b}".rjust(7) for month in pd.date_range("2001-01", periods=12, freq="MS"))
    return [f"{'Wind, MW':11}{names}   mean", *rows] if rows else []
