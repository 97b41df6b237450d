"""A sheet's columns by role, converted to the units and types of the schema."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import tzinfo
from functools import cached_property

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import parse_zone
from windscen.errors import some
from windscen.readers.base import Hints, Reading, Unreadable
from windscen.readers.tabular import headers, numbers, stamps
from windscen.readers.tabular.headers import POWER_UNITS, SPEED_UNITS, Header, fold
from windscen.readers.tabular.sheet import Expect, Sheet, is_text

TIME_ROLES = ("time", "date", "clock", "minute", "year", "month", "day")
_LABELS = ("site", "name", "submarket", "cluster", "member", "source", "clock", "minute", "year", "month", "day")
_DATES = ("time", "date", "issue_time", "start")
_FILL_VALUES = (-999, -9999, -99999, -99.9, -999.9, -999.99, 9999, 99999, 999.9, -32767, -32768, -6999, -7999)


class Columns:
    """Choose with `select`; `numbers`, `labels` and `utc` then read what was chosen."""

    def __init__(
        self, sheet: Sheet, hints: Hints, reading: Reading, convention: tuple[tzinfo, str] | None = None
    ) -> None:
        self.sheet, self.hints, self.reading, self._convention = sheet, hints, reading, convention
        self.headers = [
            _with_unit(headers.parse(name), unit) for name, unit in zip(sheet.names, sheet.units, strict=True)
        ]
        self.cells = pd.DataFrame()
        if not any(header.role in ("time", "date", "year") for header in self.headers):
            unnamed_first = not self.headers[0].text or self.headers[0].text.startswith("Unnamed")
            stand_in = self.first("month") if self.has("month") else self.first("day") if self.has("day") else None
            if stand_in is not None or (unnamed_first and hints.kind not in ("sites", "curves")):
                self.assign(stand_in or 0, "time")
        if not self.has("site") and not hints.site and (stand_ins := self.find("name") or self.find("cluster")):
            self.assign(stand_ins[0], "site")

    def assign(self, position: int, role: str | None) -> None:
        self.headers[position] = replace(self.headers[position], role=role)

    def find(self, *roles: str | None) -> list[int]:
        return [position for position, header in enumerate(self.headers) if header.role in roles and header.text]

    def has(self, *roles: str) -> bool:
        return any(header.role in roles for header in self.headers)

    def first(self, role: str) -> int | None:
        """The column with a role. Of several, the one that bears the role's own name or a zone wins."""
        found = [position for position, header in enumerate(self.headers) if header.role == role]
        return min(
            found,
            key=lambda at: (
                fold(self.headers[at].text) != role,
                not self.headers[at].zone,
                "local" in fold(self.headers[at].text),
            ),
            default=None,
        )

    def named(self, name: str) -> int:
        for same in (str.__eq__, lambda a, b: fold(a) == fold(b), lambda a, b: fold(a.split("(")[0]) == fold(b)):
            if found := [at for at, header in enumerate(self.headers) if same(header.text, name)]:
                return found[0]
        raise Unreadable(f"it has no column {name!r}; its columns are {self.listing}")

    @property
    def listing(self) -> str:
        return some((header.text for header in self.headers if header.text), 14)

    def require(self, *roles: str) -> None:
        if absent := [role for role in roles if not self.has(role)]:
            raise Unreadable(f"it has no column for {some(absent, 12)}; its columns are {self.listing}")

    def select(self, roles: Iterable[str], positions: Iterable[int] = ()) -> None:
        chosen = {*positions, *(at for role in roles if (at := self.first(role)) is not None)}
        if self._clock_column is not None and "time" in roles:
            chosen.add(self._clock_column)
        self.cells = self.sheet.load({position: self._expect(position) for position in sorted(chosen)})
        self.reading.drop(self.sheet.skipped, "line of totals, notes or repeated headers")

    def _expect(self, position: int) -> Expect:
        role = self.headers[position].role
        return "text" if role in _LABELS or position == self._clock_column else "time" if role in _DATES else "number"

    @property
    def _clock_column(self) -> int | None:
        if self.has("clock"):
            return self.first("clock")
        return self.first("time") if self.has("date") else None

    @cached_property
    def _mark(self) -> str | None:
        numeric = [self.cells[at] for at in self.cells if self._expect(at) == "number"]
        typed = any(not is_text(column) for column in numeric)
        shown = self.hints.decimal or numbers.decimal_mark(numeric)
        return shown or ("." if self.sheet.commas_separate or typed else None)

    def _position(self, column: str | int) -> int:
        position = self.first(column) if isinstance(column, str) else column
        if position is None:
            raise Unreadable(f"it has no column for {column}; its columns are {self.listing}")
        return position

    def numbers(self, column: str | int, *, large: bool = False) -> np.ndarray:
        at = self._position(column)
        name = self.headers[at].text
        values = numbers.parse(self.cells[at], name, self._mark if large else None, may_reach_thousands=large)
        extreme = np.flatnonzero((values < -99) | (values > 999))
        fills = _FILL_VALUES if not large else [fill for fill in _FILL_VALUES if fill < 0]
        filled = extreme[np.isin(values[extreme].astype(np.float64).round(2), fills) | (abs(values[extreme]) >= 1e14)]
        if len(filled):
            values = values.copy()
            values[filled] = np.nan
            self.reading.drop(len(filled), f"fill value in {name}")
        return values

    def flags(self, column: str | int) -> np.ndarray:
        at = self._position(column)
        return numbers.flags(self.cells[at], self.headers[at].text)

    def unit(self, position: int, units: dict[str, float]) -> str | None:
        header = self.headers[position]
        given = self.hints.unit if self.hints.unit in units else None
        if header.unit and header.unit not in units and not given:
            raise Unreadable(
                f"the unit of {header.text!r} is not one of {', '.join(units)}; convert it, or give --unit"
            )
        return given or header.unit

    def speeds(self, column: str | int) -> np.ndarray:
        at = self._position(column)
        unit = self.unit(at, SPEED_UNITS) or self._speed_unit_around()
        if unit not in (None, "m/s"):
            self.reading.assume(f"speeds converted from {unit}")
        values = self.numbers(at)
        return np.where(values == 999, np.nan, values * SPEED_UNITS[unit or "m/s"]).astype(np.float32)

    def _speed_unit_around(self) -> str | None:
        """A unit that only the title or the file's name gives."""
        for text, place in ((self.sheet.preamble, "title"), (self.reading.name.rpartition("/")[2], "name")):
            if found := re.search(r"(?<![a-z])(km/?h|knots|mph)(?![a-z])", text.lower()):
                unit = "km/h" if found[1].startswith("km") else found[1]
                self.reading.assume(f"the unit is {unit}, as the file's {place} says; --unit says otherwise")
                return unit
        return None

    def megawatts(self, column: str | int) -> np.ndarray:
        at = self._position(column)
        unit = self.unit(at, POWER_UNITS) or "MW"
        if unit != "MW":
            self.reading.assume(f"power converted from {unit}")
        return self.numbers(at, large=True) * POWER_UNITS[unit]

    def labels(self, role: str) -> pd.Categorical:
        return frames.as_labels(self.cells[self._position(role)])

    def sites(self) -> pd.Categorical:
        """Each row's site. `--site` names a file that has none or one, and picks from a file that has several."""
        site, count = self.hints.site, len(self.cells)
        if not self.has("site"):
            return frames.constant_label(self.hints.only_site(self.reading), count)
        labels = self.labels("site")
        if site is not None and len(labels.categories) <= 1:
            if site not in labels.categories:
                self.reading.assume(f"its rows belong to site {site} (--site)")
            return frames.constant_label(site, count)
        self.require_filled("site", labels.isna())
        if site is not None and site not in labels.categories:
            raise Unreadable(f"it has no rows for --site {site}; its sites are {some(labels.categories)}")
        return labels

    def require_filled(self, what: str, missing: np.ndarray) -> None:
        if missing.any():
            raise Unreadable(f"line {self.cells.index[missing.argmax()]} has no {what}; fill it in or remove the line")

    def dates(self, role: str, *, monthly: bool = False) -> stamps.Stamps:
        at = self._position(role)
        return stamps.parse(self.cells[at], self.headers[at].text, self.reading, self.hints.date_order, monthly=monthly)

    def wall_clock(self, *, monthly: bool = False) -> stamps.Stamps:
        """The rows' stamps as written, from one column or several."""
        clock = self._clock_column
        if clock is not None and self.has("date") and _holds_dates(self.cells[clock]):
            found = stamps.parse(self.cells[clock], self.headers[clock].text, self.reading, self.hints.date_order)
            clock = None
        elif self.has("date", "time"):
            found = self.dates("date" if self.has("date") else "time", monthly=monthly)
            if clock is not None and (found.wall.astype("M8[D]") < found.wall).any():
                clock = None
        else:
            found = self._from_parts()
        if clock is not None:
            found = stamps.with_clock(found, self.cells[clock], self.headers[clock].text)
            if self.has("minute"):
                found = replace(found, wall=found.wall + (60 * self.numbers("minute")).astype("m8[s]"))
        self.require_filled("date or time", np.isnat(found.wall))
        return found

    def _from_parts(self) -> stamps.Stamps:
        if not self.has("year") or not self.has("month"):
            raise Unreadable(f"it has no time column; its columns are {self.listing}")
        fields = [self.cells[self._position(role)].astype("str") for role in ("year", "month", "day") if self.has(role)]
        fields = [field.str.replace(r"[.,]0$", "", regex=True) for field in fields]
        joined = fields[0].str.cat(fields[1:], sep="-").astype("category")
        return stamps.parse(joined, "the date", self.reading)

    def utc(self, found: stamps.Stamps, series: pd.DataFrame, roles: Iterable[str] = TIME_ROLES) -> np.ndarray:
        used = [self.headers[at] for at in self.cells if self.headers[at].role in roles]
        named = next((header for header in used if header.zone), None)
        convention = (
            (parse_zone(named.zone), f"the header {named.text!r}") if named and named.zone else self._convention
        )
        zone = self.hints.zone(*(convention or (None, "")))
        return stamps.to_utc(found, zone, series.set_axis(self.cells.index), self.reading)


def _with_unit(header: Header, unit_cell: str) -> Header:
    unit = headers.split_unit(fold(unit_cell))[0]
    return replace(header, unit=header.unit or unit)


def _holds_dates(column: pd.Series) -> bool:
    cells = column.cat.categories.astype("str")
    return bool(cells.str.contains(r"\d[/-]\d+[/-]\d|^\d{8}").all()) and not cells.str.match(r"1899|1900").all()
