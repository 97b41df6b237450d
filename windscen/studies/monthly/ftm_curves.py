"""Monthly wind and power from each year's curves, applied to every year of reanalysis.

ONS has a curve for every hour of every date. So the wind is laid out as a table, with a row for each year of
reanalysis and a column for each hour of 366 days. A year of curves has those same columns, and turns the whole
table into power in one step. Cells that no hour fills, such as 29 February of a common year, have no weight.
"""

from dataclasses import dataclass, field
from datetime import tzinfo
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd

from windscen.errors import CannotFit
from windscen.inputs.fleet import Unit
from windscen.inputs.history import Reanalysis
from windscen.inputs.months import LocalHours, local_hours
from windscen.inputs.power_sources import PowerSources
from windscen.models.common import calendar
from windscen.models.common.calendar import LEAP_HOURS, LEAP_MONTH_STARTS
from windscen.store.tables.snapshot import Snapshot
from windscen.studies.monthly import stored_curves
from windscen.studies.monthly.method import SAMPLED_HOURS, Points, YearPoints
from windscen.studies.monthly.stored_curves import StoredCurves


@dataclass(frozen=True)
class _Layout:
    """Where a run of consecutive hours falls in the table."""

    hours: LocalHours
    cells: np.ndarray  # each hour's position in the flattened table
    filled: np.ndarray  # the same cells, as a mask if no cell repeats, which is faster to fill
    weights: np.ndarray  # (year, hour): the hours in each cell, which are two where summer time ends

    def table(self, speed: np.ndarray) -> np.ndarray:
        table = np.zeros(self.weights.shape, np.float32)
        table.ravel()[self.filled] = speed
        return table

    def month_sums(self, table: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The weighted sum over each of `hours.months`."""
        edges = pairwise(24 * LEAP_MONTH_STARTS)
        sums = np.column_stack([np.vecdot(table[:, first:end], weights[:, first:end]) for first, end in edges])
        first_month = self.hours.months[0].month - 1
        return sums.ravel()[first_month : first_month + len(self.hours.months)]


def _hours_per_cell(cells: np.ndarray, years: int) -> np.ndarray:
    return np.bincount(cells, minlength=years * LEAP_HOURS).astype(np.float32).reshape(years, LEAP_HOURS)


@lru_cache(maxsize=4)
def _layout(first_hour: int, count: int, zone: tzinfo) -> _Layout:
    hours = local_hours(first_hour, count, zone)
    row = hours.months.year.to_numpy() - hours.months.year[0]
    month_cells = row * LEAP_HOURS + 24 * calendar.leap_day_of_year(hours.months.to_numpy())
    hour_of_month = hours.local.to_numpy("M8[h]") - hours.months.to_numpy("M8[h]")[hours.month]
    cells = month_cells[hours.month] + hour_of_month.astype(np.int64)
    weights = _hours_per_cell(cells, row[-1] + 1)
    is_rising = (np.diff(cells) > 0).all()
    return _Layout(hours, cells, filled=weights.ravel() > 0 if is_rising else cells, weights=weights)


@dataclass
class _Total:
    """A unit's farms added up, under one year's curves."""

    energy_mwh: np.ndarray  # (month of reanalysis)
    sampled_mw: np.ndarray = field(default_factory=lambda: np.zeros(SAMPLED_HOURS))
    capacity_mw: np.ndarray = field(default_factory=lambda: np.zeros(12))  # (calendar month)


def _unit_points(
    unit: Unit, years: list[int], curves: dict[str, StoredCurves], history: Reanalysis, zone: tzinfo
) -> Points:
    alone = len(unit.members) == 1
    wind = history.site_speed(unit.members[0]) if alone else history.speed(unit)[0]
    layout = _layout(wind.first_hour, len(wind.values), zone)
    hours = layout.hours
    gaps = np.isnan(wind.values)
    weights, known_hours = layout.weights, hours.counts
    if gaps.any():
        weights = _hours_per_cell(layout.cells[~gaps], len(weights))
        known_hours = np.add.reduceat(~gaps, hours.starts)
    sample = np.linspace(0, len(gaps) - 1, SAMPLED_HOURS).astype(int)

    totals = {year: _Total(np.zeros(len(hours.months))) for year in years}
    points: Points = {}
    notes: set[str] = set()
    for site in unit.members:  # a cluster's power is the sum of its farms', each in its own wind
        speed = wind.values if alone else history.site_speed(site).between(wind.first_hour, len(gaps))
        table = layout.table(np.where(gaps, 0, speed) if gaps.any() else speed)
        for year, total in totals.items():
            try:
                own = curves[site.code].of_year(site, year)
            except CannotFit as reason:
                # A farm that was not yet built needs no curves. Any other spoils its cluster's year.
                if alone or stored_curves.daily_capacity(site, year).max() != 0:
                    points[year] = str(reason)
                continue
            power = own.curve.power(table)
            total.energy_mwh += layout.month_sums(power, weights)
            total.sampled_mw += power.take(layout.cells[sample])
            total.capacity_mw += own.capacity_mw
            notes.update(own.notes)

    monthly_wind = pd.Series(hours.means(wind.values), hours.months)
    known_hours = np.where(monthly_wind.notna(), known_hours, np.nan)
    calendar_month = hours.months.month.to_numpy() - 1
    for year, total in totals.items():
        year_points = YearPoints(
            wind=monthly_wind,
            power_mw=total.energy_mwh / known_hours,
            capacity_mw=total.capacity_mw[calendar_month],
            hourly=np.where(gaps[sample], np.nan, [wind.values[sample], total.sampled_mw]),
            notes=tuple(sorted(notes)),
        )
        points.setdefault(year, year_points if total.capacity_mw.any() else "")
    return points


def points_by_year(
    _group: int,
    units: list[Unit],
    years: list[int],
    snapshot: Snapshot,
    sources: PowerSources,
    history: Reanalysis,
    zone: tzinfo,
) -> list[Points]:
    """Per unit and year, its points, or why there are none."""
    curves = stored_curves.read(snapshot, [code for unit in units for code in unit.codes], years, sources)
    found = []
    for unit in units:
        try:
            found.append(_unit_points(unit, years, curves, history, zone))
        except CannotFit as reason:
            found.append(dict.fromkeys(years, str(reason)))
    return found
