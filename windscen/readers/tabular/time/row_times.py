"""Each row's time: put together from its columns, taken to UTC, and moved to the start of its interval."""

from dataclasses import replace
from datetime import UTC, tzinfo
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from windscen.clock import BRASILIA, DAY_S, parse_zone
from windscen.readers.base import Unreadable
from windscen.readers.tabular import numbers
from windscen.readers.tabular.headers import fold
from windscen.readers.tabular.time import stamps, timing, zones
from windscen.readers.tabular.time.stamps import Stamps
from windscen.readers.tabular.time.timing import TIME_ROLES

if TYPE_CHECKING:
    from windscen.readers.tabular.columns import Columns


def _holds_dates(column: pd.Series) -> bool:
    cells = column.cat.categories.astype("str")
    return bool(cells.str.contains(r"\d[/-]\d+[/-]\d|^\d{8}").all()) and not cells.str.match(r"1899|1900").all()


def _from_parts(columns: "Columns") -> Stamps:
    if not columns.has("year") or not columns.has("month"):
        raise Unreadable(f"it has no time column; its columns are {columns.listing}")
    if not columns.has("day") and columns.clock_column is not None:
        raise Unreadable(f"it has months and hours but no column for the day; its columns are {columns.listing}")
    parts = [columns.cells[columns.position(role)] for role in ("year", "month", "day") if columns.has(role)]
    year, *others = (part.astype("str").str.replace(r"[.,]0$", "", regex=True) for part in parts)
    year = year.str.replace(r"^([7-9]\d)$", r"19\1", regex=True).str.replace(r"^(\d\d)$", r"20\1", regex=True)
    return stamps.parse(year.str.cat(others, sep="-").astype("category"), "the date", columns.reading)


def _days(columns: "Columns", *, monthly: bool) -> Stamps:
    """The date, or the whole stamp where one column holds it."""
    if not columns.has("date", "time"):
        return _from_parts(columns)
    found = columns.dates("date" if columns.has("date") else "time", monthly=monthly)
    if columns.has("day") and not monthly and (found.wall == stamps.month_starts(found.wall)).all():
        day = columns.cells[columns.position("day")]  # beside a column of months, as in CCEE's files
        if day.cat.categories.str.fullmatch(r"0?[1-9]|[12]\d|3[01]").all():
            found = replace(found, wall=found.wall + (DAY_S * (numbers.parse(day, "the day") - 1)).astype("m8[s]"))
    return found


def wall_clock(columns: "Columns", *, monthly: bool) -> Stamps:
    clock = columns.clock_column
    if clock is not None and columns.has("date") and _holds_dates(columns.cells[clock]):
        name = columns.headers[clock].text
        found = stamps.parse(columns.cells[clock], name, columns.reading, columns.hints.date_order)
    else:
        found = _days(columns, monthly=monthly)
        if clock is not None and not (found.wall.astype("M8[D]") < found.wall).any():
            found = stamps.with_clock(found, columns.cells[clock], columns.headers[clock].text)
            if columns.has("minute"):
                found = replace(found, wall=found.wall + (60 * columns.numbers("minute")).astype("m8[s]"))
    columns.require_filled("date or time", np.isnat(found.wall))
    named = [repr(columns.headers[at].text) for at in _time_columns(columns, TIME_ROLES)]
    columns.reading.explain("time", f"from {', '.join(named)}")
    return found


def _time_columns(columns: "Columns", roles: tuple[str, ...]) -> list[int]:
    return [at for at in columns.cells if columns.headers[at].role in roles]


def _zone_of_headers(columns: "Columns", roles: tuple[str, ...]) -> zones.Statement | None:
    for position in _time_columns(columns, roles):
        for text in (columns.headers[position].text, columns.sheet.units[position]):
            if zone := zones.zone_in(text):
                return zone, f"the header {text!r}"
    return None


def _stated_zone(columns: "Columns", found: Stamps, roles: tuple[str, ...]) -> zones.Statement | None:
    """What the file or its provider says. It goes before `--timezone`, unless it leaves summer time open."""
    hints, preamble = columns.hints, columns.sheet.preamble
    stated = _zone_of_headers(columns, roles) or columns.convention
    if stated is None and (said := zones.stated_zone(preamble)):
        stated = said[0], f"the file says {said[1]!r}"
    if stated is None and not hints.timezone:
        if found.is_unix_time:
            return UTC, "Unix time counts from midnight UTC"
        if unread := zones.unread_zone(preamble):
            columns.reading.warnings.append(f"it says {unread!r}, which does not give its stamps' zone; see --timezone")
    if stated and hints.timezone and stated[0] != parse_zone(hints.timezone):
        if stated[0] == parse_zone(BRASILIA):  # "Brasília time" is often UTC-3 all year
            return None
        note = f"--timezone is not used, as its stamps are in {stamps.zone_name(stated[0])} ({stated[1]})"
        if note not in columns.reading.warnings:
            columns.reading.warnings.append(note)
    return stated


def _zones_of_rows(columns: "Columns") -> dict[str, tzinfo] | None:
    """The zone that each spelling in a column of zones stands for."""
    position = columns.first("zone")
    if position is None or position not in columns.cells:
        return None
    cells, name = columns.cells[position], columns.headers[position].text
    spellings = [text for text in cells.cat.categories if fold(text) not in ("local", *numbers.MISSING)]
    found = {text: zone for text in spellings if (zone := zones.zone_of_value(text, name))}
    if len(found) < len(spellings):
        if columns.hints.timezone:
            return None
        unknown = cells.cat.categories.isin([text for text in spellings if text not in found])
        raise numbers.refuse_cell(
            cells, unknown, name, "which is no known zone; write it like UTC-3, or give --timezone"
        )
    if found:
        columns.require_filled(f"zone in {name!r}", ~cells.isin(list(found)).to_numpy())
    return found or None


def in_utc(columns: "Columns", found: Stamps, series: pd.DataFrame, roles: tuple[str, ...]) -> np.ndarray:
    """`series` holds the columns that tell one series from another."""
    if found.offset_s is not None:
        return stamps.to_utc(found, columns.hints.zone(), series, columns.reading)
    of_rows = None if _zone_of_headers(columns, roles) or found.is_unix_time else _zones_of_rows(columns)
    if of_rows is None:
        zone = _stated_zone(columns, found, roles) or columns.hints.zone()
        return stamps.to_utc(found, zone, series, columns.reading)
    position, utc = columns.position("zone"), found.wall.copy()
    for text, own in of_rows.items():
        rows = (columns.cells[position] == text).to_numpy()
        basis = f"column {columns.headers[position].text!r}"
        utc[rows] = stamps.to_utc(Stamps(found.wall[rows]), (own, basis), series[rows], columns.reading)
    return utc


def _stamp_place(columns: "Columns") -> tuple[float, str] | None:
    for position in _time_columns(columns, TIME_ROLES):
        if timing.marks_end(columns.headers[position]):
            return 1.0, f"the header {columns.headers[position].text!r}"
    said = zones.stated_stamp_place(columns.sheet.preamble)
    return None if said is None else (said[0], f"the file says {said[1]!r}")


def interval_starts(
    columns: "Columns", found: Stamps, series: pd.DataFrame, roles: tuple[str, ...] = TIME_ROLES
) -> np.ndarray:
    """UTC stamps that mark the start of their interval, wherever in it the file's own lie."""
    place = (1.0, "its days count up to 24:00") if found.counts_to_24 else _stamp_place(columns)
    if place is None:
        columns.reading.explain("interval", "stamps mark its start, as nothing says otherwise")
        return columns.utc(found, series, roles)
    share, basis = place
    marked = f"stamps mark the {'end' if share == 1 else 'middle'} of their interval ({basis})"
    step = stamps.commonest_gap(found.wall)
    if step is None:
        columns.reading.warnings.append(f"{marked}, and one stamp does not show its length, so it was not moved")
        return columns.utc(found, series, roles)
    shift = np.timedelta64(round(share * (step / np.timedelta64(1, "s"))), "s")
    columns.reading.assume(f"{marked}, and are moved {shift / np.timedelta64(1, 'm'):g} min back to its start")
    if found.counts_to_24:  # hour 1 is the day's first, also on the day that the clocks change
        return columns.utc(replace(found, wall=found.wall - shift), series, roles)
    return columns.utc(found, series, roles) - shift
