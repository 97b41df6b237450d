"""Stored power curves, lined up with the time steps of a study."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windscen import frames
from windscen.inputs.fleet import Site, Unit
from windscen.models.common.calendar import LEAP_DAYS, leap_day_of_year
from windscen.models.power.curves import Curve, Logistic, Summed, Tabulated
from windscen.schema import LOGISTIC
from windscen.store.tables.snapshot import Snapshot

CURVE_TABLES = ("logistic_curves", "tabulated_curves")
NO_CURVE = "no power curve, so wind only"
_LARGEST_TURBINE_MW = 16
_RECENT = pd.Timedelta(days=7)  # how old a logistic curve may be before a table is preferred to it
_NEARLY_A_YEAR = 330  # days of logistic curves that stand for a whole year
_MOST_OF_A_FARM = 0.55  # a curve that peaks below this share of the capacity is one of several turbines'


def rows_by_site(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for code, group in frames.split_by(rows, frames.raw(rows["site"])):
        yield rows["site"].cat.categories[code], group


def slots(local: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray(local.hour * 2 + local.minute // 30)


def _nearest_before(known: np.ndarray) -> np.ndarray:
    """Down each column, the last row that is `known` so far, else the first that is."""
    rows = np.arange(len(known)).reshape(-1, *[1] * (known.ndim - 1))
    return np.maximum.accumulate(np.where(known, rows, known.argmax(0)))


def row_table(day: np.ndarray, slot: np.ndarray, days: int) -> tuple[np.ndarray, np.ndarray]:
    """The row for each (day, slot): its own, else that slot's on the last day before, else the first after."""
    table = np.full((days, 48), -1)
    table.ravel()[day * 48 + slot] = np.arange(len(day))  # later rows win
    own = table >= 0
    whole = np.asarray(own.all(1))
    if whole.sum() * 48 == np.count_nonzero(own):  # days come whole or not at all, as they nearly always do
        return table[_nearest_before(whole)], own
    table = np.take_along_axis(table, _nearest_before(own), 0)
    if not (used := np.asarray(own.any(0))).all():  # a slot that no day has takes the slot before it
        table = table[:, _nearest_before(used)]
    return table, own


def _logistic(rows: pd.DataFrame, chosen: np.ndarray, capacity: np.ndarray) -> Logistic:
    return Logistic(**{name: rows[name].to_numpy()[chosen] for name in LOGISTIC}, capacity=capacity)


def as_limit(capacity: np.ndarray | float) -> np.ndarray:
    """A curve's `capacity`: infinite where none is stated."""
    return np.fmin(np.atleast_1d(capacity), np.inf).astype(np.float32)


def calendar_logistic(rows: pd.DataFrame, day: np.ndarray, slot: np.ndarray, capacity: np.ndarray | float) -> Logistic:
    """For each calendar day and slot, the latest curve that `rows` has for it."""
    table, _ = row_table(leap_day_of_year(rows["date"].to_numpy()), rows["slot"].to_numpy(), LEAP_DAYS)
    return _logistic(rows, table[day, slot], as_limit(capacity))


@dataclass(frozen=True)
class SiteCurves:
    """What is stored for one site."""

    logistic: pd.DataFrame | None = None
    table: pd.DataFrame | None = None

    @property
    def _peak_mw(self) -> float:
        return 0.0 if self.table is None else float(self.table["power_mw"].max())

    @property
    def _is_turbine_sized(self) -> bool:
        return 0 < self._peak_mw <= _LARGEST_TURBINE_MW

    def _is_one_turbine(self, site: Site) -> bool:
        return bool(self._is_turbine_sized and self._peak_mw <= _MOST_OF_A_FARM * site.capacity_mw)

    def tabulated(self, site: Site, capacity: np.ndarray | float) -> Tabulated | None:
        if self.table is None:
            return None
        power = self.table["power_mw"].to_numpy()
        turbines = as_limit(capacity) / power.max() if self._is_one_turbine(site) else np.ones(1, np.float32)
        return Tabulated(self.table["wind_speed"].to_numpy(), power, as_limit(capacity), turbines)

    def on_dates(self, site: Site, local: pd.DatetimeIndex) -> tuple[Curve | None, list[str]]:
        """The curve at real dates, and what the user should know about it."""
        capacity = site.capacity_at(local)
        notes = ["no capacity in service on these dates, so no power"] if capacity.max() == 0 else []
        if self.logistic is None:
            return self.tabulated(site, capacity), notes + self.table_notes(site)
        stored = self.logistic["date"].to_numpy("M8[D]")
        dates = np.union1d(stored[np.append(True, stored[1:] != stored[:-1])], local.to_numpy("M8[D]"))
        table, own = row_table(np.searchsorted(dates, stored), self.logistic["slot"].to_numpy(), len(dates))
        place = np.searchsorted(dates, local.to_numpy("M8[D]")), slots(local)
        if not own[place].all():
            notes.append("some dates have no logistic curve, and take the last one before them")
        return _logistic(self.logistic, table[place], as_limit(capacity)), notes

    def on_calendar(self, site: Site, local: pd.DatetimeIndex) -> tuple[Curve | None, list[str]]:
        """The curve for any year, at full capacity. A table beats logistic curves for only part of the year."""
        days = 0 if self.logistic is None else len(np.unique(leap_day_of_year(self.logistic["date"].to_numpy())))
        if self.logistic is None or (days < _NEARLY_A_YEAR and self.table is not None):
            return self.tabulated(site, site.capacity_mw), self.table_notes(site)
        notes = ["its logistic curves cover only part of the year; other days take the last one before them"] * (
            days < _NEARLY_A_YEAR
        )
        return calendar_logistic(
            self.logistic, leap_day_of_year(local.to_numpy()), slots(local), site.capacity_mw
        ), notes

    def table_notes(self, site: Site) -> list[str]:
        if self._is_turbine_sized and np.isnan(site.capacity_mw):
            return ["its curve looks like one turbine's, and is not scaled to the farm; give the site a capacity_mw"]
        return ["its curve is taken as one turbine's, and scaled to its capacity"] * self._is_one_turbine(site)


def load_curves(
    snapshot: Snapshot, sites: Collection[str], span: tuple[pd.Timestamp, pd.Timestamp] | None = None
) -> dict[str, SiteCurves]:
    """With a `span` of local dates: logistic curves near it, else the site's table, else the nearest logistic."""
    tables = dict(rows_by_site(snapshot.read("tabulated_curves", sites)))
    start, end = (span[0].normalize() - _RECENT, span[1]) if span else (None, None)
    logistic = dict(rows_by_site(snapshot.read("logistic_curves", sites, start, end)))
    if span and (lacking := set(sites) - set(logistic) - set(tables)):
        for code, rows in rows_by_site(snapshot.read("logistic_curves", lacking)):
            before = rows["date"][rows["date"] <= span[1]]
            logistic[code] = rows[abs(rows["date"] - (before.max() if len(before) else rows["date"].min())) <= _RECENT]
    return {code: SiteCurves(logistic.get(code), tables.get(code)) for code in {*logistic, *tables}}


def curve_versions(curves: dict[str, SiteCurves]) -> list[str]:
    return [
        frames.digest(rows) for _, held in sorted(curves.items()) for rows in vars(held).values() if rows is not None
    ]


def unit_curve(
    unit: Unit,
    curves: dict[str, SiteCurves],
    local: pd.DatetimeIndex,
    mean_speeds: dict[str, float],
    *,
    any_year: bool,
    given: Mapping[str, Curve] | None = None,
) -> tuple[Curve | None, list[str]]:
    """A site's curve, or the sum of a cluster's. `mean_speeds` sets each member's wind against the cluster's.

    A member that has a curve in `given` takes that one.
    """
    found: list[Curve] = []
    notes = []
    for site in unit.members:
        if given and site.code in given:
            found.append(given[site.code])
            continue
        held = curves.get(site.code, SiteCurves())
        curve, remarks = held.on_calendar(site, local) if any_year else held.on_dates(site, local)
        if curve is None:
            return None, [NO_CURVE if len(unit.members) == 1 else f"member {site.code} has {NO_CURVE}"]
        found.append(curve)
        notes += remarks
    if len(found) == 1:
        return found[0], notes
    overall = float(np.mean(list(mean_speeds.values()))) if mean_speeds else 0.0
    ratios = tuple(mean_speeds.get(code, overall) / overall if overall else 1.0 for code in unit.codes)
    return Summed(tuple(found), ratios), list(dict.fromkeys(notes))


def as_summed(curve: Curve) -> Summed:
    """A unit's curve as its members' curves, even if it has only one."""
    return curve if isinstance(curve, Summed) else Summed((curve,), (1.0,))
