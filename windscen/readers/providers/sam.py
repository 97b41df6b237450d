"""SAM's wind resource file (.srw): five rows of header, then one year of values with no stamps."""

import re

import pandas as pd

from windscen.readers.base import Hints, Reading, Source, Unreadable
from windscen.readers.providers import points
from windscen.readers.tabular import encoding, fields, plain
from windscen.readers.tabular.sheet import FrameSheet

_HOURS, _LEAP_HOURS = 8760, 8784
_HEADER_LINES = 10  # two are usual; a spreadsheet may add a title
_YEAR, _LATITUDE, _LONGITUDE, _STEP = 4, 5, 6, 8  # fields of the first row
_QUANTITY = re.compile(r"(?i)temp(?:erature)?|pres(?:sure)?|speed|velocity|dir(?:ection)?")


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"-?\d+(?:[.,]\d+)?", text))


def _names_at(lines: list[fields.Line]) -> int | None:
    """The row of quantities, which has the units and then the heights under it."""
    for at in range(1, _HEADER_LINES):
        if len(lines) > at + 2:
            names, heights = ([cell for cell in lines[row][1] if cell] for row in (at, at + 2))
            if len(names) > 1 and all(map(_QUANTITY.fullmatch, names)) and all(map(_is_number, heights)):
                return at
    return None


def recognises(source: Source) -> bool:
    return _names_at(fields.split_lines(encoding.head_text(source, 4000))) is not None


def _stamps(place: list[str], count: int, reading: Reading) -> pd.DatetimeIndex:
    if not re.fullmatch(r"(?:19|20)\d\d", place[_YEAR]):
        raise Unreadable(
            "it states no year, as a typical year does, so its rows have no dates; write the year as the fifth field "
            "of its first line"
        )
    if count % _HOURS == 0 or count % _LEAP_HOURS == 0:
        step_h = (_LEAP_HOURS if count % _HOURS else _HOURS) / count
    else:
        stated = float(place[_STEP].replace(",", ".")) if _is_number(place[_STEP]) else 1
        step_h = stated if 1 / 60 <= stated <= 1 else 1
    year, step = int(place[_YEAR]), pd.Timedelta(hours=step_h).round("s")
    stamps = pd.date_range(f"{year}-01-01", f"{year + 1}-01-01", freq=step, inclusive="left", unit="s")
    if count < len(stamps):  # SAM's year has no leap day
        stamps = stamps[(stamps.month != 2) | (stamps.day != 29)]
    if count > len(stamps):
        raise Unreadable(f"it has {count:,} rows, which is more than a year; give each year a file of its own")
    reading.assume(
        f"rows are {step_h:g} h apart from 1 January {year}; those from the WIND Toolkit need --timezone UTC"
    )
    return stamps[:count]


def read(source: Source, hints: Hints) -> Reading:
    reading, lines = Reading(source.name, "SAM wind resource"), fields.read_lines(source)
    at = _names_at(lines)
    if at is None or len(lines) <= at + 3:
        raise Unreadable("it has a header and no rows")
    place = max((cells for _, cells in lines[:at]), key=lambda cells: sum(map(_is_number, cells))) + [""] * _STEP
    rows = lines[at + 3 :]
    described = zip(*(cells for _, cells in lines[at : at + 3]), strict=False)
    spelt = {"pres": "pressure", "velocity": "speed"}
    names = [f"{spelt.get(name.lower(), name)} {height} m ({unit})" for name, unit, height in described if name]
    for line, cells in rows:
        if len(fields.without_padding(cells, len(names))) != len(names):
            raise Unreadable(f"line {line} has {len(cells)} fields and the header has {len(names)}")
    table = pd.DataFrame([cells[: len(names)] for _, cells in rows], columns=names, dtype=object)
    table.insert(0, "time", _stamps(place, len(rows), reading))
    if _is_number(place[_LATITUDE]) and _is_number(place[_LONGITUDE]):
        latitude, longitude = (float(place[field].replace(",", ".")) for field in (_LATITUDE, _LONGITUDE))
        hints = points.site_at(latitude, longitude, hints, reading)
    sheet = FrameSheet(table, lines=[line for line, _ in rows])
    return plain.read_sheet(sheet, points.from_provider(hints, "sam"), reading)
