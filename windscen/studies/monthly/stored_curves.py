"""Reading many sites' curves at once, and laying a year of them out over the hours of 366 days."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import DAY_S
from windscen.errors import CannotFit
from windscen.inputs import power
from windscen.inputs.fleet import Site
from windscen.inputs.learnt_power import LearntSite
from windscen.inputs.power_sources import PowerSources
from windscen.models.common import calendar
from windscen.models.common.calendar import LEAP_DAYS, LEAP_MONTH_LENGTHS, LEAP_MONTH_STARTS
from windscen.models.power.curves import Curve, Logistic
from windscen.schema import LOGISTIC
from windscen.store.tables.snapshot import Snapshot

_MIN_DAYS_IN_EVERY_MONTH = 15  # with fewer, a month would be mostly the curves of another season
_LEAP_YEAR = pd.date_range("2000-01-01", "2000-12-31 23:00", freq="h")
Columns = dict[str, np.ndarray]  # rows of `logistic_curves`; `date` is in seconds since 1970


@dataclass(frozen=True)
class YearCurve:
    curve: Curve  # takes speeds as (..., hour of the 366 days)
    capacity_mw: np.ndarray  # (calendar month)
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Choice:
    dates: np.ndarray
    slots: np.ndarray
    rows: np.ndarray


class _RowChooser:
    """Which of a year's rows serves each full hour. Sites mostly hold the same dates, so the last answer is kept."""

    def __init__(self) -> None:
        self._last: dict[int, _Choice] = {}

    def rows(self, year: int, dates: np.ndarray, slots: np.ndarray) -> np.ndarray:
        last = self._last.get(year)
        if last and np.array_equal(last.dates, dates) and np.array_equal(last.slots, slots):
            return last.rows
        by_half_hour, has_own_row = power.row_table(calendar.leap_day_of_year(dates // DAY_S), slots, LEAP_DAYS)
        days_in_month = np.add.reduceat(has_own_row.any(1), LEAP_MONTH_STARTS[:-1])
        if days_in_month.min() < _MIN_DAYS_IN_EVERY_MONTH:
            raise CannotFit(f"its curves cover only part of {year}")
        self._last[year] = _Choice(dates, slots, rows=by_half_hour[:, ::2].flatten())
        return self._last[year].rows


@cache
def _leap_dates(year: int) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(calendar.leap_dates(year).astype("M8[s]"))


def daily_capacity(site: Site, year: int) -> np.ndarray:
    """The capacity in service [MW] on each of the 366 days."""
    return site.capacity_at(_leap_dates(year))


@dataclass(frozen=True)
class StoredCurves:
    """A site's curves. The logistic ones stay in the pieces that were read, since most rows are never used."""

    table: power.SiteCurves
    pieces: list[Columns] | None  # in order of date; None if it has no logistic curve in any year
    chooser: _RowChooser
    learnt: LearntSite | None = None  # takes the place of both

    def of_year(self, site: Site, year: int) -> YearCurve:
        """Raises `CannotFit` if it lacks that year: with no text if it has none of it."""
        curve: Curve | None
        notes: tuple[str, ...] = ()
        if self.learnt is not None:
            curve = self.learnt.curve(site, _LEAP_YEAR)
            capacity = np.full(LEAP_DAYS, curve.ceiling)
        elif self.pieces is None:
            capacity = np.full(LEAP_DAYS, site.capacity_mw)
            curve = self.table.tabulated(site, site.capacity_mw)
            notes = ("its curve is a table, the same in every year", *self.table.table_notes(site))
        else:
            capacity = daily_capacity(site, year)
            curve = Logistic(**self._parameters(year), capacity=power.as_limit(capacity).repeat(24))
        assert curve is not None
        if np.isnan(capacity[0]):
            capacity = np.full(LEAP_DAYS, curve.ceiling)
            notes += ("no capacity is stated, so the curve's highest power stands for it",)
        return YearCurve(curve, np.add.reduceat(capacity, LEAP_MONTH_STARTS[:-1]) / LEAP_MONTH_LENGTHS, notes)

    def _parameters(self, year: int) -> Columns:
        """Each parameter of the logistic curve, at the full hours of the 366 days."""
        edges = np.array([f"{year}", f"{year + 1}"], "M8[s]").view(np.int64)
        spans = [(piece, slice(*piece["date"].searchsorted(edges))) for piece in self.pieces or ()]
        spans = [(piece, span) for piece, span in spans if span.start < span.stop]
        if not spans:
            raise CannotFit("")

        def column(name: str) -> np.ndarray:
            stretches = [piece[name][span] for piece, span in spans]
            return stretches[0] if len(spans) == 1 else np.concatenate(stretches)

        chosen = self.chooser.rows(year, column("date"), column("slot"))
        return {name: column(name).take(chosen) for name in LOGISTIC}


def _logistic_pieces(snapshot: Snapshot, codes: list[str], years: list[int]) -> dict[str, list[Columns]]:
    """Each site's rows, as views into the chunks that were read. A chunk is sorted by site."""
    pieces = defaultdict(list)
    for rows in snapshot.scan("logistic_curves", codes, pd.Timestamp(years[0], 1, 1), pd.Timestamp(years[-1], 12, 31)):
        columns = {name: frames.raw(rows[name]) for name in rows}
        names = rows["site"].cat.categories.tolist()
        starts = columns["site"].searchsorted(np.arange(len(names), dtype=columns["site"].dtype))
        for code, (first, end) in zip(names, pairwise([*starts, len(rows)]), strict=True):
            if first < end:
                pieces[code].append({name: values[first:end] for name, values in columns.items()})
    return pieces


def read(snapshot: Snapshot, codes: list[str], years: list[int], sources: PowerSources) -> dict[str, StoredCurves]:
    pieces = _logistic_pieces(snapshot, codes, years)
    tables = dict(power.rows_by_site(snapshot.read("tabulated_curves", codes)))
    # A site with logistic curves in other years only does not fall back on its table.
    ever_logistic = set(snapshot.sites("logistic_curves") if set(codes) - set(pieces) else codes)
    chooser = _RowChooser()
    return {
        code: StoredCurves(
            power.SiteCurves(table=tables.get(code)),
            sorted(pieces[code], key=lambda piece: piece["date"][0]) if code in ever_logistic else None,
            chooser,
            sources.learnt.get(code),
        )
        for code in codes
    }
