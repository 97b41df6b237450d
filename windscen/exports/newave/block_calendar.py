"""Which load block each hour belongs to, and the wind's factors that follow from an hourly run."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from windscen.settings import LoadBlockSeason, LoadBlockSettings

WORKING, REST = 0, 1
# Inferred from the official deck of January 2026: the number of hours in each block from its durations, and their
# place in the day from its factors for distributed solar power. docs/methods/decks.md has the evidence.
_REST_DAY = "333333333333333332222222"
_SEASONS = (
    LoadBlockSeason(months=[11, 12, 1, 2, 3], working="223333332222222211111122", rest=_REST_DAY),
    LoadBlockSeason(months=[4, 9, 10], working="233333332222222211111122", rest=_REST_DAY),
    LoadBlockSeason(months=[5, 6, 7, 8], working="233333333333222222111222", rest=_REST_DAY),
)
_FIXED_HOLIDAYS = ("01-01", "04-21", "05-01", "09-07", "10-12", "11-02", "11-15", "12-25")
_DAYS_FROM_EASTER = (-47, -2, 60)  # Carnival Tuesday, Good Friday and Corpus Christi
_BLACK_AWARENESS_DAY_SINCE = 2024


@cache
def national_holidays(year: int) -> pd.DatetimeIndex:
    fixed = [*_FIXED_HOLIDAYS, "11-20"] if year >= _BLACK_AWARENESS_DAY_SINCE else _FIXED_HOLIDAYS
    easter = pd.Timestamp(year, 1, 1) + pd.offsets.Easter()
    moving = [easter + pd.Timedelta(days=days) for days in _DAYS_FROM_EASTER]
    return pd.DatetimeIndex([*(pd.Timestamp(f"{year}-{day}") for day in fixed), *moving])


@dataclass(frozen=True)
class Calendar:
    settings: LoadBlockSettings

    @property
    def _seasons(self) -> list[LoadBlockSeason]:
        return self.settings.seasons or list(_SEASONS)

    @property
    def count(self) -> int:
        return max(int(block) for season in self._seasons for block in season.working + season.rest)

    def _days(self, month: pd.Timestamp) -> np.ndarray:
        """How many working days and rest days the month has."""
        days = pd.date_range(month, periods=month.days_in_month)
        holidays = national_holidays(month.year).union(pd.DatetimeIndex(self.settings.holidays))
        rest = int(((days.day_of_week >= 5) | days.isin(holidays)).sum())
        return np.array([len(days) - rest, rest])

    def _totals(self, month: pd.Timestamp, profile: np.ndarray) -> np.ndarray:
        """The sum over each load block's hours of a profile, given as (working or rest day, hour)."""
        season = next(season for season in self._seasons if month.month in season.months)
        blocks = [int(block) - 1 for block in season.working + season.rest]
        return np.bincount(blocks, (self._days(month)[:, None] * profile).ravel(), self.count)

    def durations(self, month: pd.Timestamp) -> np.ndarray:
        return self._totals(month, np.ones((2, 24))) / (24 * month.days_in_month)

    def factors(self, month: pd.Timestamp, profile: np.ndarray, durations: np.ndarray) -> np.ndarray:
        """Each block's mean power, scaled to average 1 over the deck's own durations, so that no energy is lost."""
        hours = self._totals(month, np.ones((2, 24)))
        energy = self._totals(month, profile)
        means = np.divide(energy, hours, out=np.full(self.count, energy.sum() / hours.sum()), where=hours > 0)
        mean = np.average(means, weights=durations)
        return means / mean if mean > 0 else np.ones(self.count)


def day_profiles(available: pd.Series, written: pd.Series) -> np.ndarray:
    """(month of the year, working or rest day, hour), from a year of mean power by Brasília hour.

    The wind knows no weekday, so its shape is taken from all days. Cuts do, and are taken from each kind of day.
    """
    stamps = available.index
    shape = available.groupby([stamps.month, stamps.hour]).mean().to_numpy().reshape(12, 1, 24)
    ordinary = ~stamps.normalize().isin(national_holidays(stamps[len(stamps) // 2].year))
    keys = [key[ordinary] for key in (stamps.month, np.where(stamps.day_of_week >= 5, REST, WORKING), stamps.hour)]
    kept = written[ordinary].groupby(keys).sum() / available[ordinary].groupby(keys).sum()
    return shape * kept.fillna(1).to_numpy().reshape(12, 2, 24)
