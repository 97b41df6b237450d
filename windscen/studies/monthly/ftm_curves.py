"""Monthly wind and power from each year's curves, applied to every year of reanalysis."""

import calendar
from collections import defaultdict
from dataclasses import dataclass
from datetime import tzinfo
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd

from windscen import frames
from windscen.errors import CannotFit
from windscen.inputs import power
from windscen.inputs.fleet import Site, Unit
from windscen.inputs.history import Reanalysis
from windscen.inputs.months import LocalHours, local_hours
from windscen.models.power.curves import Curve, Logistic
from windscen.schema import LOGISTIC
from windscen.store.tables.snapshot import Snapshot

_DAYS = np.array([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])  # every year is laid out as a leap year
_FIRST_DAYS = np.append(0, _DAYS.cumsum())
_HOURS = 366 * 24
_DAY_S = 86_400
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


class _RowChooser:
    """Which of a year's rows serves each full hour. Sites mostly hold the same dates, so the last answer is kept."""

    def __init__(self) -> None:
        self._last: dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}

    def rows(self, year: int, dates: np.ndarray, slots: np.ndarray) -> np.ndarray:
        if (last := self._last.get(year)) and np.array_equal(last[0], dates) and np.array_equal(last[1], slots):
            return last[2]
        day = (dates - np.datetime64(f"{year}", "s").astype(np.int64)) // _DAY_S
        day += (day >= _FIRST_DAYS[2] - 1) & (not calendar.isleap(year))
        table, own = power.row_table(day, slots, 366)
        if np.add.reduceat(own.any(1), _FIRST_DAYS[:-1]).min() < _MIN_DAYS_IN_EVERY_MONTH:
            raise CannotFit(f"its curves cover only part of {year}")
        self._last[year] = dates, slots, table[:, ::2].flatten()
        return self._last[year][2]


@dataclass(frozen=True)
class _StoredCurves:
    """A site's curves. The logistic ones stay in the pieces that were read, since most rows are never used."""

    table: power.SiteCurves
    pieces: list[dict[str, np.ndarray]] | None  # in order of date; None if it has no logistic curve in any year
    chooser: _RowChooser

    def of_year(self, year: int) -> dict[str, np.ndarray]:
        """Each parameter at the leap year's full hours."""
        edges = np.array([f"{year}", f"{year + 1}"], "M8[s]").view(np.int64)
        spans = [(piece, slice(*piece["date"].searchsorted(edges))) for piece in self.pieces or ()]
        if not (spans := [(piece, span) for piece, span in spans if span.start < span.stop]):
            raise CannotFit("")

        def column(name: str) -> np.ndarray:
            stretches = [piece[name][span] for piece, span in spans]
            return stretches[0] if len(spans) == 1 else np.concatenate(stretches)

        chosen = self.chooser.rows(year, column("date"), column("slot"))
        return {name: column(name).take(chosen) for name in LOGISTIC}


def _read_curves(snapshot: Snapshot, codes: list[str], years: list[int]) -> dict[str, _StoredCurves]:
    pieces, chooser = defaultdict(list), _RowChooser()
    for rows in snapshot.scan("logistic_curves", codes, pd.Timestamp(years[0], 1, 1), pd.Timestamp(years[-1], 12, 31)):
        columns, names = {name: frames.raw(rows[name]) for name in rows}, rows["site"].cat.categories.tolist()
        edges = columns["site"].searchsorted(np.arange(len(names), dtype=columns["site"].dtype))
        for code, (first, end) in zip(names, pairwise([*edges, len(rows)]), strict=True):
            if first < end:
                pieces[code].append({name: values[first:end] for name, values in columns.items()})
    tables = dict(power.rows_by_site(snapshot.read("tabulated_curves", codes)))
    ever = set(snapshot.sites("logistic_curves") if set(codes) - set(pieces) else codes)
    return {
        code: _StoredCurves(
            power.SiteCurves(table=tables.get(code)),
            sorted(pieces[code], key=lambda piece: piece["date"][0]) if code in ever else None,
            chooser,
        )
        for code in codes
    }


@lru_cache(maxsize=4)
def _places(first_hour: int, count: int, zone: tzinfo) -> tuple[LocalHours, np.ndarray, np.ndarray, np.ndarray]:
    """Each hour's place in a table of leap years laid end to end; the same as the fastest index; and how many
    hours each place stands for, which is two where summer time ends.
    """
    hours = local_hours(first_hour, count, zone)
    stamps = hours.local.to_numpy("M8[h]").view(np.int64)
    years = hours.months.year.to_numpy() - hours.months.year[0]
    starts = years * _HOURS + 24 * _FIRST_DAYS[hours.months.month - 1]
    places = stamps + (starts - hours.months.to_numpy("M8[h]").view(np.int64))[hours.month]
    counts = _counts(places, years[-1] + 1)
    return hours, places, counts.ravel() > 0 if (np.diff(places) > 0).all() else places, counts


def _counts(places: np.ndarray, years: int) -> np.ndarray:
    return np.bincount(places, minlength=years * _HOURS).astype(np.float32).reshape(years, _HOURS)


def _month_sums(table: np.ndarray, weights: np.ndarray) -> np.ndarray:
    sums = [np.vecdot(table[:, first:end], weights[:, first:end]) for first, end in pairwise(24 * _FIRST_DAYS)]
    return np.column_stack(sums).ravel()


@lru_cache(maxsize=16)
def _dates_in(year: int) -> pd.DatetimeIndex:
    """The leap year's days in `year`; 29 February is the 28th where there is none."""
    days = pd.date_range(f"{year}-01-01", f"{year}-12-31", unit="s")
    return days if len(days) == 366 else days.insert(59, days[58])


def _curve(site: Site, held: _StoredCurves, year: int) -> tuple[Curve, np.ndarray, tuple[str, ...]]:
    """The site's curve over the leap year's hours, and its capacity by month."""
    if held.pieces is None:
        capacity = np.full(366, site.capacity_mw)
        curve: Curve | None = held.table.tabulated(site, site.capacity_mw)
        notes: tuple[str, ...] = ("its curve is a table, the same in every year", *held.table.table_notes(site))
    else:
        capacity = site.capacity_at(_dates_in(year))
        curve, notes = Logistic(**held.of_year(year), capacity=power.as_limit(capacity).repeat(24)), ()
    assert curve is not None
    if np.isnan(capacity[0]):
        capacity = np.full(366, curve.ceiling)
        notes += ("no capacity is stated, so the curve's highest power stands for it",)
    return curve, np.add.reduceat(capacity, _FIRST_DAYS[:-1]) / _DAYS, notes


def _unit_points(
    unit: Unit, years: list[int], curves: dict[str, _StoredCurves], history: Reanalysis, zone: tzinfo
) -> dict[int, YearPoints | str]:
    alone = len(unit.members) == 1
    wind = history.site_speed(unit.members[0]) if alone else history.speed(unit)[0]
    hours, places, filled, weights = _places(wind.first_hour, len(wind.values), zone)
    counted = hours.counts
    if (gaps := np.isnan(wind.values)).any():
        weights, counted = _counts(places[~gaps], len(weights)), np.add.reduceat(~gaps, hours.starts)
    monthly = pd.Series(hours.means(wind.values), hours.months)
    counted, first_month = np.where(monthly.notna(), counted, np.nan), hours.months[0].month - 1
    sample = np.linspace(0, len(places) - 1, SAMPLED_HOURS).astype(int)
    totals = {year: (np.zeros(len(monthly)), np.zeros(SAMPLED_HOURS), np.zeros(12)) for year in years}
    found: dict[int, YearPoints | str] = {}
    notes: set[str] = set()
    for site in unit.members:  # a cluster's power is the sum of its farms', each in its own wind
        speed = wind.values if alone else history.site_speed(site).between(wind.first_hour, len(places))
        table = np.zeros(weights.shape, np.float32)
        table.ravel()[filled] = np.where(gaps, 0, speed) if gaps.any() else speed
        for year, (energy, sampled, capacity) in totals.items():
            try:
                curve, own_capacity, remarks = _curve(site, curves[site.code], year)
            except CannotFit as reason:
                if alone or site.capacity_at(_dates_in(year)).max() != 0:
                    found[year] = str(reason)
                continue
            hourly = curve.power(table)
            energy += _month_sums(hourly, weights)[first_month:][: len(energy)]
            sampled += hourly.take(places[sample])
            capacity += own_capacity
            notes.update(remarks)
    month = (first_month + np.arange(len(monthly))) % 12
    for year, (energy, sampled, capacity) in totals.items():
        shown = np.where(gaps[sample], np.nan, [wind.values[sample], sampled])
        points = YearPoints(monthly, energy / counted, capacity[month], shown, tuple(sorted(notes)))
        found.setdefault(year, points if capacity.any() else "")
    return found


def points_by_year(
    _group: int, units: list[Unit], years: list[int], snapshot: Snapshot, history: Reanalysis, zone: tzinfo
) -> list[dict[int, YearPoints | str]]:
    """Per unit and year, its points, or why there are none."""
    curves = _read_curves(snapshot, [code for unit in units for code in unit.codes], years)
    found = []
    for unit in units:
        try:
            found.append(_unit_points(unit, years, curves, history, zone))
        except CannotFit as reason:
            found.append(dict.fromkeys(years, str(reason)))
    return found
