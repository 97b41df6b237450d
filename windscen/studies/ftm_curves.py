"""Monthly wind and power from each year's curves, applied to every year of reanalysis."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import lru_cache

import numpy as np
import pandas as pd

from windscen.errors import CannotFit
from windscen.models.curves import Curve
from windscen.store.snapshot import Snapshot
from windscen.studies import power
from windscen.studies.fleet import Site, Unit
from windscen.studies.history import Reanalysis
from windscen.studies.months import LocalHours, local_hours

_LEAP_YEAR = pd.date_range("2000-01-01", "2000-12-31 23:00", freq="h", unit="s")
_DAY, _SLOT = power.calendar_days(_LEAP_YEAR), power.slots(_LEAP_YEAR)
_MONTH_STARTS = np.flatnonzero(_LEAP_YEAR.is_month_start & (_LEAP_YEAR.hour == 0))
_MIN_DAYS_IN_EVERY_MONTH = 15
SAMPLED_HOURS = 400


@dataclass(frozen=True)
class YearPoints:
    """One unit's months under one year's curves, or in one year of observed generation."""

    wind: pd.Series
    power_mw: np.ndarray
    capacity_mw: np.ndarray
    hourly: np.ndarray | None = None  # a sample of (speed, power), for the hourly curve
    notes: tuple[str, ...] = ()


@lru_cache(maxsize=4)
def _places(first_hour: int, count: int, zone: tzinfo) -> tuple[LocalHours, np.ndarray]:
    """Each hour's place in a table of leap years laid end to end."""
    hours = local_hours(first_hour, count, zone)
    year = hours.local.year.to_numpy() - hours.local.year[0]
    return hours, year * len(_LEAP_YEAR) + power.calendar_days(hours.local) * 24 + hours.local.hour.to_numpy()


@lru_cache(maxsize=16)
def _dates_in(year: int) -> pd.DatetimeIndex:
    """The leap year's days in `year`; 29 February is the 28th where there is none."""
    days = pd.date_range(f"{year}-01-01", f"{year}-12-31", unit="s")
    return days if len(days) == 366 else days.insert(59, days[58])


def _curve(site: Site, held: power.SiteCurves, year: int) -> tuple[Curve, np.ndarray, tuple[str, ...]]:
    """The site's curve over the leap year's hours, and its capacity by month."""
    dates = _dates_in(year)
    capacity = site.capacity_at(dates)
    if held.logistic is None:
        capacity = np.full(366, site.capacity_mw)
        curve: Curve | None = held.tabulated(site, site.capacity_mw)
        notes: tuple[str, ...] = ("its curve is a table, the same in every year",)
    else:
        first, end = np.searchsorted(held.logistic["date"].to_numpy(), np.array([f"{year}", f"{year + 1}"], "M8[s]"))
        rows = held.logistic.iloc[first:end]
        days = np.flatnonzero(np.bincount(power.calendar_days(rows["date"]), minlength=366))
        if np.bincount(dates.month[days] - 1, minlength=12).min() < _MIN_DAYS_IN_EVERY_MONTH:
            raise CannotFit(f"its curves cover only part of {year}" if len(days) else "")
        curve, notes = power.calendar_logistic(rows, _DAY, _SLOT, capacity[_DAY]), ()
    assert curve is not None
    if np.isnan(capacity[0]):
        capacity, notes = (
            np.full(366, curve.ceiling),
            (*notes, "no capacity is stated, so the curve's highest power stands for it"),
        )
    return (
        curve,
        np.add.reduceat(capacity, _MONTH_STARTS // 24) / np.diff(_MONTH_STARTS, append=len(_LEAP_YEAR)) * 24,
        notes,
    )


def _unit_points(
    unit: Unit, years: list[int], curves: dict[str, power.SiteCurves], history: Reanalysis, zone: tzinfo
) -> dict[int, YearPoints | str]:
    wind, _ = history.speed(unit)
    hours, places = _places(wind.first_hour, len(wind.values), zone)
    totals = {year: (np.zeros(len(places), np.float32), np.zeros(12)) for year in years}
    found: dict[int, YearPoints | str] = {}
    notes: set[str] = set()
    for site in unit.members:  # a cluster's power is the sum of its farms', each in its own wind
        table = np.zeros((places[-1] // len(_LEAP_YEAR) + 1, len(_LEAP_YEAR)), np.float32)
        table.ravel()[places] = (
            wind.values if len(unit.members) == 1 else history.site_speed(site).between(wind.first_hour, len(places))
        )
        for year, (hourly, capacity) in totals.items():
            try:
                curve, own_capacity, remarks = _curve(site, curves[site.code], year)
            except CannotFit as reason:
                if len(unit.members) == 1 or site.capacity_at(_dates_in(year)).max() != 0:
                    found[year] = str(reason)
                continue
            hourly += curve.power(table).ravel().take(places)
            capacity += own_capacity
            notes.update(remarks)
    monthly = pd.Series(hours.means(wind.values), hours.months)
    sample = np.linspace(0, len(places) - 1, SAMPLED_HOURS).astype(int)
    for year, (hourly, capacity) in totals.items():
        if year not in found:
            points = YearPoints(
                monthly,
                hours.means(hourly),
                capacity[hours.months.month - 1],
                np.array([wind.values[sample], hourly[sample]]),
            )
            found[year] = replace(points, notes=tuple(sorted(notes))) if capacity.any() else ""
    return found


def points_by_year(
    _group: int, units: list[Unit], years: list[int], snapshot: Snapshot, history: Reanalysis, zone: tzinfo
) -> list[dict[int, YearPoints | str]]:
    """Per unit and year, its points, or why there are none."""
    codes = [code for unit in units for code in unit.codes]
    span = pd.Timestamp(years[0], 1, 1), pd.Timestamp(years[-1], 12, 31)
    logistic = dict(power.rows_by_site(snapshot.read("logistic_curves", codes, *span)))
    tables, ever = (
        dict(power.rows_by_site(snapshot.read("tabulated_curves", codes))),
        set(snapshot.sites("logistic_curves")),
    )
    empty = snapshot.read("logistic_curves", ()) if ever.intersection(codes) - set(logistic) else None
    curves = {
        code: power.SiteCurves(logistic.get(code, empty) if code in ever else None, tables.get(code)) for code in codes
    }
    found = []
    for unit in units:
        try:
            found.append(_unit_points(unit, years, curves, history, zone))
        except CannotFit as reason:
            found.append(dict.fromkeys(years, str(reason)))
    return found
