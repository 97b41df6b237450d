"""Monthly mean wind per site: its monthly table if it has one, else the means of its hourly history."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from windscen.clock import to_local
from windscen.studies.compute import Compute
from windscen.studies.fleet import Site, Unit
from windscen.studies.history import ExtendedHistory, Hourly, Reanalysis
from windscen.studies.study import Study

_MIN_SHARE_OF_MONTH = 0.95


@dataclass(frozen=True)
class LocalHours:
    """Where a run of UTC hours falls in the local calendar."""

    local: pd.DatetimeIndex
    months: pd.DatetimeIndex
    month: np.ndarray  # each hour's position in `months`
    complete: np.ndarray  # the months that the run of hours spans from start to end

    @cached_property
    def starts(self) -> np.ndarray:
        return np.searchsorted(self.month, np.arange(len(self.months)))

    @cached_property
    def counts(self) -> np.ndarray:
        return np.diff(self.starts, append=len(self.month))

    def means(self, values: np.ndarray, min_share: float = _MIN_SHARE_OF_MONTH) -> np.ndarray:
        sums, count = np.add.reduceat(values, starts := self.starts), self.counts
        if np.isnan(sums).any():
            known = ~np.isnan(values)
            sums, count = np.add.reduceat(np.where(known, values, 0), starts), np.add.reduceat(known, starts)
        means = sums / count.clip(1)
        return np.where(self.complete & (count >= min_share * self.counts), means, np.nan)


@lru_cache(maxsize=4)
def local_hours(first_hour: int, count: int, zone: tzinfo) -> LocalHours:
    around = to_local(Hourly(first_hour - 1, np.empty(count + 2)).times, zone)
    number = around.to_numpy().astype("M8[M]").astype(int)
    months = np.arange(number[1], number[-2] + 1)
    complete = (months != number[0]) & (months != number[-1])
    return LocalHours(
        around[1:-1], pd.DatetimeIndex(months.astype("M8[M]").astype("M8[s]")), number[1:-1] - months[0], complete
    )


def monthly_means(series: Hourly, zone: tzinfo) -> pd.Series:
    hours = local_hours(series.first_hour, len(series.values), zone)
    return pd.Series(hours.means(series.values), hours.months)


def _from_hours(sites: Sequence[Site], history: Reanalysis, zone: tzinfo) -> dict[str, pd.Series]:
    return {site.code: monthly_means(history.site_speed(site), zone) for site in sites}


@dataclass(frozen=True)
class MonthlyWind:
    study: Study
    history: Reanalysis
    tabled: frozenset[str]

    @classmethod
    def of(cls, study: Study, history: Reanalysis) -> "MonthlyWind":
        return cls(
            study, history, frozenset(() if isinstance(history, ExtendedHistory) else study.snapshot.sites("monthly"))
        )

    @property
    def available(self) -> set[str]:
        return {*self.tabled, *self.history.chosen}

    def versions(self, units: list[Unit]) -> list[object]:
        return [self.study.snapshot.versions("monthly") if self.tabled else None, self.history.versions(units)]

    def by_site(self, compute: Compute, sites: Sequence[Site]) -> pd.DataFrame:
        """A column per site, over consecutive months."""
        rows = self.study.snapshot.read("monthly", {site.code for site in sites} & self.tabled).astype({"site": "str"})
        table = rows.pivot(index="time", columns="site", values="wind_speed")
        hourly = [site for site in sites if site.code not in self.tabled]
        batches = [hourly[first : first + 10] for first in range(0, len(hourly), 10)]
        means = compute.map("Averaging months", _from_hours, batches, self.history, self.study.workspace.settings.zone)
        if hourly and len(hourly) < len(sites):
            self.study.note(
                "some sites use their monthly table and others their hourly reanalysis; check that the two agree"
            )
        table = pd.concat([*([table] if len(rows) else []), *map(pd.DataFrame, means)], axis=1, sort=True).astype(float)
        return table.reindex(pd.date_range(table.index[0], table.index[-1], freq="MS", unit="s"))

    def by_unit(self, compute: Compute, units: list[Unit]) -> pd.DataFrame:
        """A cluster's wind is the plain mean of its farms', as in ONS's own tool."""
        table = self.by_site(compute, [site for unit in units for site in unit.members])
        return pd.DataFrame({unit.code: table[unit.codes].to_numpy().mean(1) for unit in units}, table.index)


def monthly_capacity(sites: Sequence[Site], months: pd.DatetimeIndex) -> np.ndarray:
    """(site, month): capacity in service, averaged over each month's days."""
    days = pd.date_range(months[0], months[-1] + pd.offsets.MonthEnd(), unit="s")
    starts = days.searchsorted(months)
    return (
        np.array([np.add.reduceat(site.capacity_at(days), starts) for site in sites]) / months.days_in_month.to_numpy()
    )
