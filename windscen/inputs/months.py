"""Hours and capacity, counted by the months of the local calendar."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from windscen.clock import to_local
from windscen.inputs.fleet import Site
from windscen.inputs.history import Hourly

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


def monthly_capacity(sites: Sequence[Site], months: pd.DatetimeIndex) -> np.ndarray:
    """(site, month): capacity in service, averaged over each month's days."""
    days = pd.date_range(months[0], months[-1] + pd.offsets.MonthEnd(), unit="s")
    starts = days.searchsorted(months)
    return (
        np.array([np.add.reduceat(site.capacity_at(days), starts) for site in sites]) / months.days_in_month.to_numpy()
    )
