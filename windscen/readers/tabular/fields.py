"""ONS's header-less text files: lines of fields, and runs of half-hourly values."""

import re
from collections.abc import Sequence
from datetime import tzinfo

import numpy as np
import pandas as pd

from windscen.readers.base import Hints, Reading, Source
from windscen.readers.tabular import encoding, numbers
from windscen.readers.tabular.delimited import split_line
from windscen.readers.tabular.sheet import trimmed
from windscen.readers.tabular.time import stamps

Line = tuple[int, list[str]]
_MISSING = 999


def split_lines(text: str, separator: str | None = None) -> list[Line]:
    """Numbered lines that are not blank. Without a separator, the commonest of the usual ones is taken."""
    if separator is None:
        separator = max(";\t|", key=text[:5000].count)
        separator = separator if separator in text[:5000] else ","
    lines = ((number, split_line(line, separator)) for number, line in enumerate(text.splitlines(), 1))
    cleaned = ((number, [cell.strip(" \t\xa0\ufeff\x1a") for cell in cells]) for number, cells in lines)
    return [(number, cells) for number, cells in cleaned if any(cells)]


def read_lines(source: Source, separator: str | None = None) -> list[Line]:
    return split_lines(encoding.read_text(source), separator)


def without_padding(cells: list[str], width: int) -> list[str]:
    return cells[:width] if not any(cells[width:]) else cells


def as_column(cells: Sequence[str] | np.ndarray, lines: Sequence[int] | np.ndarray) -> pd.Series:
    return trimmed(pd.Series(pd.Categorical(cells), index=lines))


def values(lines: list[Line], first: int, end: int) -> np.ndarray:
    """Fields `first` to `end` of each line as numbers, with ONS's marks for a missing value as NaN."""
    cells = [cell for _, row in lines for cell in (row + [""] * end)[first:end]]
    parsed = numbers.parse(as_column(cells, np.repeat([number for number, _ in lines], end - first)), "a value")
    return np.where((abs(parsed) == _MISSING) | (parsed < -1000), np.nan, parsed).reshape(len(lines), -1)


def plant_code(label: str) -> str:
    """ONS's labels are the code, an underscore, and the name cut short."""
    return re.sub(r"_.*", "", label)


def to_utc(
    wall: np.ndarray, hints: Hints, reading: Reading, convention: tuple[tzinfo, str] | None = None
) -> np.ndarray:
    """These files always have 48 half hours a day, so one that a clock change skipped is dropped."""
    distinct, position = np.unique(wall, return_inverse=True)
    zone = hints.zone(*(convention or (None, "")))
    return stamps.to_utc(stamps.Stamps(distinct), zone, pd.DataFrame(index=distinct), reading, drop_skipped=True)[
        position
    ]
