"""What `dger.dat` says of the study's months and of the switch for equivalent wind farms."""

import re
from pathlib import Path

import pandas as pd

from windscen.errors import WindscenError
from windscen.exports import decks

FILE = "dger.dat"
_SWITCH = "GERACAO EOLICA"
_SWITCH_ON = "1"  # the iterative Weibull fit; 2 is the method of moments
_VALUE = slice(21, 25)


def _place(lines: list[str], label: str) -> int | None:
    """A line's label is only a comment to NEWAVE, but every deck seen spells these alike."""
    pattern = re.compile(rf"\s*{re.escape(label)}\s+\d")
    return next((at for at, line in enumerate(lines) if pattern.match(line.upper())), None)


def _required_place(lines: list[str], label: str, path: Path) -> int:
    at = _place(lines, label)
    if at is None or not lines[at][_VALUE].strip().isdecimal():
        raise WindscenError(f"{path} has no line {label} with a number in columns 22 to 25; add it or realign it")
    return at


def study_months(path: Path) -> pd.DatetimeIndex:
    """From the study's first month to the end of the post-study years."""
    lines = decks.read_lines(path)
    labels = ("ANO INICIO DO ESTUDO", "MES INICIO DO ESTUDO", "NO. DE ANOS DO EST", "NO. DE ANOS POS")
    year, month, years, years_after = (int(lines[_required_place(lines, label, path)][_VALUE]) for label in labels)
    if year < 1900 or not 1 <= month <= 12 or years < 1:
        raise WindscenError(f"{path} gives a study of {years} years from month {month} of {year}; correct it")
    return pd.date_range(f"{year}-{month:02}", f"{year + years + years_after - 1}-12", freq="MS", unit="s")


def wind_is_on(path: Path) -> bool | None:
    """None if the deck has no such switch."""
    lines = decks.read_lines(path)
    at = _place(lines, _SWITCH)
    return None if at is None else not lines[at].split()[2].startswith("0")


def with_wind_on(path: Path) -> list[str]:
    lines = decks.read_lines(path)
    at = _required_place(lines, _SWITCH, path)
    if not wind_is_on(path):
        lines[at] = lines[at][: _VALUE.start] + _SWITCH_ON.rjust(4) + lines[at][_VALUE.stop :]
    return lines
