"""A sheet's columns by role, converted to the units and types of the schema."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from windscen import frames
from windscen.errors import some
from windscen.readers.base import Hints, Reading, Unreadable
from windscen.readers.checks import site_names
from windscen.readers.tabular import headers, numbers, site_columns, validity
from windscen.readers.tabular.headers import POWER_UNITS, SPEED_UNITS, Header, fold
from windscen.readers.tabular.sheet import Expect, Sheet, is_text
from windscen.readers.tabular.time import row_times, stamps, timing, zones
from windscen.readers.tabular.time.timing import TIME_ROLES

_LABELS = ("site", "name", "turbine", "title", "code", "submarket", "cluster", "member", "source")
_TEXTS = (*_LABELS, *validity.FLAG_ROLES, "zone", "clock", "minute", "year", "month", "day")
_DATES = ("time", "date", "issue_time", "start")
_FILL_VALUES = (-999, -9999, -99999, -99.9, -999.9, -999.99, 9998, 9999, 99999, 999.9, -32767, -32768, -6999, -7999)


class Columns:
    """Choose with `select`; `numbers`, `labels` and `utc` then read what was chosen."""

    def __init__(self, sheet: Sheet, hints: Hints, reading: Reading, convention: zones.Statement | None = None) -> None:
        self.sheet, self.hints, self.reading, self.convention = sheet, hints, reading, convention
        found = [_header(sheet, position) for position in range(len(sheet.names))]
        self.headers = site_columns.settle(timing.settle(found, sheet, hints.kind), sheet, hints)
        self.cells = pd.DataFrame()
        self.sites_are_turbines = False
        self._marked: dict[int, np.ndarray] = {}  # by each flag that is about some columns only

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
                timing.marks_end(self.headers[at]),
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
        if "time" in roles:
            beside = (self.clock_column, self.first("zone"), self.first("turbine"))
            chosen |= {*(at for at in beside if at is not None), *self.find(*validity.FLAG_ROLES)}
        self.cells = self.sheet.load({position: self._expect(position) for position in sorted(chosen)})
        self.reading.drop(self.sheet.skipped, "line of totals, notes or repeated headers")
        self._apply_flags([at for at in self.find(*validity.FLAG_ROLES) if at in chosen])

    def _apply_flags(self, positions: list[int]) -> None:
        self._marked = {at: validity.condemned(self.headers[at], self.cells[at], self.reading) for at in positions}
        for position in (at for at in positions if validity.is_about_whole_rows(self.headers[at])):
            marked, name = self._marked.pop(position), self.headers[position].text
            if marked.all():
                raise Unreadable(f"column {name!r} marks every row as invalid; correct it, or remove the column")
            if marked.any():
                self.reading.drop(int(marked.sum()), f"row that column {name!r} marks as invalid")
                self.cells = self.cells[~marked]
                self._marked = {at: others[~marked] for at, others in self._marked.items()}

    def _expect(self, position: int) -> Expect:
        role = self.headers[position].role
        return "text" if role in _TEXTS or position == self.clock_column else "time" if role in _DATES else "number"

    @property
    def clock_column(self) -> int | None:
        if self.has("clock"):
            return self.first("clock")
        return self.first("time") if self.has("date") else None

    @cached_property
    def _mark(self) -> str | None:
        numeric = [self.cells[at] for at in self.cells if self._expect(at) == "number"]
        typed = any(not is_text(column) for column in numeric)
        shown = self.hints.decimal or numbers.decimal_mark(numeric)
        return shown or ("." if self.sheet.commas_separate or typed else None)

    def position(self, column: str | int) -> int:
        position = self.first(column) if isinstance(column, str) else column
        if position is None:
            raise Unreadable(f"it has no column for {column}; its columns are {self.listing}")
        return position

    def numbers(self, column: str | int, *, large: bool = False) -> np.ndarray:
        at = self.position(column)
        name = self.headers[at].text
        values = numbers.parse(self.cells[at], name, self._mark if large else None, may_reach_thousands=large)
        extreme = np.flatnonzero((values < -99) | (values > 999))
        fills = _FILL_VALUES if not large else [fill for fill in _FILL_VALUES if fill < 0]
        filled = extreme[np.isin(values[extreme].astype(np.float64).round(2), fills) | (abs(values[extreme]) >= 1e14)]
        if len(filled):
            values = values.copy()
            values[filled] = np.nan
            self.reading.drop(len(filled), f"fill value in {name}")
        for flag, marked in self._marked.items():
            if marked.any() and validity.judges(self.headers[flag], self.headers[at]):
                count = int((marked & ~np.isnan(values)).sum())
                self.reading.drop(count, f"value of {name!r} that column {self.headers[flag].text!r} marks as invalid")
                values = np.where(marked, np.nan, values)
        return values

    def flags(self, column: str | int) -> np.ndarray:
        at = self.position(column)
        return numbers.flags(self.cells[at], self.headers[at].text)

    def unit(self, position: int, units: dict[str, float]) -> str | None:
        header = self.headers[position]
        given = self.hints.unit if self.hints.unit in units else None
        if header.unit and header.unit not in units and not given:
            raise Unreadable(
                f"the unit of {header.text!r} is not one of {', '.join(units)}; convert it, or give --unit"
            )
        if given or header.unit:
            basis = "--unit" if given else "the file's header"
            self.reading.explain("units", f"{given or header.unit} ({basis})")
        return given or header.unit

    def speeds(self, column: str | int) -> np.ndarray:
        at = self.position(column)
        unit = self.unit(at, SPEED_UNITS) or self._speed_unit_around()
        if unit is None:
            self.reading.explain("units", "m/s, as no unit of speed is stated; --unit says otherwise")
        elif unit != "m/s":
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
        at = self.position(column)
        unit = self.unit(at, POWER_UNITS)
        if unit is None:
            self.reading.explain("units", "MW, as no unit of power is stated; --unit says otherwise")
        elif unit != "MW":
            self.reading.assume(f"power converted from {unit}")
        return self.numbers(at, large=True) * POWER_UNITS[unit or "MW"]

    def labels(self, role: str) -> pd.Categorical:
        return frames.as_labels(self.cells[self.position(role)])

    def _site_labels(self) -> pd.Categorical:
        position = self.position("site")
        header, labels = self.headers[position], self.labels("site")
        named_as = headers.parse(header.text).role
        self.sites_are_turbines = named_as == "turbine"
        if named_as == "submarket":
            codes = site_columns.submarket_codes(pd.Series(labels.categories))
            labels = frames.as_labels(codes.take(labels.codes, allow_fill=True))
        for finer in (at for at in self.find("turbine", "title") if at in self.cells):
            turbines = site_columns.told_apart(labels, frames.as_labels(self.cells[finer]))
            if turbines is not None:
                self.reading.assume(
                    f"{self.headers[finer].text!r} names the sites, as {header.text!r} has several each"
                )
                self.sites_are_turbines = self.headers[finer].role == "turbine"
                return turbines
        self.reading.explain("sites", f"named in {header.text!r}")
        return labels

    def sites(self) -> pd.Categorical:
        """Each row's site. `--site` names a file that has none or one, and picks from a file that has several."""
        site, count = self.hints.site, len(self.cells)
        if not self.has("site"):
            return frames.constant_label(self.hints.only_site(self.reading), count)
        labels = self._site_labels()
        if site is not None and len(labels.categories) <= 1:
            if site not in labels.categories:
                self.reading.assume(f"its rows belong to site {site} (--site)")
            return frames.constant_label(site, count)
        if len(labels.categories) <= 1 and self._is_named_after_its_site(labels):
            return frames.constant_label(self.hints.only_site(self.reading), count)
        self.require_filled("site", labels.isna())
        if site is not None and site not in labels.categories:
            raise Unreadable(f"it has no rows for --site {site}; its sites are {some(labels.categories)}")
        site_names.check(labels.categories, self.sheet.code_page, self.hints, self.reading)
        return labels

    def _is_named_after_its_site(self, labels: pd.Categorical) -> bool:
        """A listed site as the file's name outweighs a station's number or a subsystem within it."""
        named_as = headers.parse(self.headers[self.position("site")].text).role
        is_listed = named_as != "submarket" and labels.categories.isin(list(self.hints.sites)).any()
        return named_as not in ("site", "name", "cluster") and not is_listed and self.reading.stem in self.hints.sites

    def require_filled(self, what: str, missing: np.ndarray) -> None:
        if missing.any():
            raise Unreadable(f"line {self.cells.index[missing.argmax()]} has no {what}; fill it in or remove the line")

    def dates(self, role: str, *, monthly: bool = False) -> stamps.Stamps:
        at = self.position(role)
        order = self.hints.date_order or _stated_date_order(f"{self.headers[at].text} {self.sheet.units[at]}")
        return stamps.parse(self.cells[at], self.headers[at].text, self.reading, order, monthly=monthly)

    def wall_clock(self, *, monthly: bool = False) -> stamps.Stamps:
        """The rows' stamps as written, from one column or several."""
        return row_times.wall_clock(self, monthly=monthly)

    def utc(self, found: stamps.Stamps, series: pd.DataFrame, roles: Iterable[str] = TIME_ROLES) -> np.ndarray:
        """Those stamps in UTC, by the zone that the columns with these roles, or the file, state."""
        return row_times.in_utc(self, found, series.set_axis(self.cells.index), tuple(roles))


def _header(sheet: Sheet, position: int) -> Header:
    header = headers.parse(sheet.names[position])
    if position in sheet.meanings:
        header = replace(headers.parse(sheet.meanings[position]), text=header.text)
    return replace(header, unit=header.unit or headers.split_unit(fold(sheet.units[position]))[0])


def _stated_date_order(text: str) -> str | None:
    pattern = re.search(r"(?<![a-z./-])(dd[./-]mm|mm[./-]dd)[./-][ya]{2}", text.lower())
    return None if pattern is None else "dmy" if pattern[1].startswith("dd") else "mdy"
