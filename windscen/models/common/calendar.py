"""Two layouts that give every year the same length.

Synthetic years have 365 days, and 29 February counts as the 28th. Tables with a row for each calendar
day, such as ONS's curves, have 366 (the names with `leap`), and a common year leaves 29 February empty.
"""

from dataclasses import dataclass

import numpy as np

from windscen.errors import CannotFit

DAYS = 365
HOURS = 24 * DAYS
MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MONTH_LENGTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_OF_DAY = np.repeat(np.arange(12), MONTH_LENGTHS)
MIN_YEARS = 3  # fewer cannot tell the seasons from year-to-year variation

LEAP_DAYS = 366
LEAP_HOURS = 24 * LEAP_DAYS
LEAP_MONTH_LENGTHS = MONTH_LENGTHS + (np.arange(12) == 1)
LEAP_MONTH_STARTS = np.append(0, LEAP_MONTH_LENGTHS.cumsum())  # each month's first day, then 366

_MIN_WHOLE_SHARE = 0.95  # three years with a few gaps still count as three
_MIN_DAYS_PER_MONTH = 45  # so that no calendar month rests on a single year
_CONSTANT_WIND = 1e-3  # m/s; daily means that vary less are one repeated value


@dataclass(frozen=True)
class Days:
    """Consecutive local days of hourly speeds. A day with any hour missing is missing whole."""

    first: int  # days since 1970
    speeds: np.ndarray  # (day, 24)

    @property
    def whole(self) -> np.ndarray:
        return ~np.isnan(self.speeds[:, 0])

    @property
    def day_of_year(self) -> np.ndarray:
        return day_of_year(self.first + np.arange(len(self.speeds)))

    @property
    def year(self) -> np.ndarray:
        return year_of(self.first + np.arange(len(self.speeds)))

    def as_years(self, years: np.ndarray) -> np.ndarray:
        """(year, 8760), without 29 February."""
        table = np.full((len(years), DAYS, 24), np.nan, np.float32)
        inside = np.flatnonzero(np.isin(self.year, years))[::-1]  # backwards, so that the 28th has the last word
        table[np.searchsorted(years, self.year[inside]), self.day_of_year[inside]] = self.speeds[inside]
        return table.reshape(len(years), HOURS)


def year_of(days: np.ndarray) -> np.ndarray:
    return days.astype("M8[D]").astype("M8[Y]").astype(int) + 1970


def _month_and_day(days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The month and the day of the month, both from 0."""
    dates = days.astype("M8[D]")
    months = dates.astype("M8[M]")
    return months.astype(int) % 12, (dates - months).astype(int)


def day_of_year(days: np.ndarray) -> np.ndarray:
    """From 0 to 364, for days since 1970 or `datetime64` values; 29 February counts as the 28th."""
    month, day = _month_and_day(days)
    month_starts = MONTH_LENGTHS.cumsum() - MONTH_LENGTHS
    return month_starts[month] + np.minimum(day, MONTH_LENGTHS[month] - 1)


def leap_day_of_year(days: np.ndarray) -> np.ndarray:
    """From 0 to 365, for days since 1970 or `datetime64` values; 1 March is 60 in every year."""
    month, day = _month_and_day(days)
    return LEAP_MONTH_STARTS[month] + day


def leap_dates(year: int) -> np.ndarray:
    """The date in `year` of each of the 366 days. A common year gives 28 February twice."""
    dates = np.arange(f"{year:04}", f"{year + 1:04}", dtype="M8[D]")
    return dates[np.searchsorted(leap_day_of_year(dates), np.arange(LEAP_DAYS), side="right") - 1]


def require_enough(days: Days) -> None:
    """Raise `CannotFit` unless the history can show the seasons."""
    per_month = np.bincount(MONTH_OF_DAY[days.day_of_year[days.whole]], minlength=12)
    if per_month.sum() < _MIN_WHOLE_SHARE * MIN_YEARS * DAYS:
        raise CannotFit(
            f"its history has {per_month.sum() / DAYS:.1f} years of whole days, and telling the seasons from "
            f"year-to-year variation takes at least {MIN_YEARS}"
        )
    if per_month.min() < _MIN_DAYS_PER_MONTH:
        raise CannotFit(
            f"its history has only {per_month.min()} whole days of {MONTH_NAMES[per_month.argmin()]}, "
            f"and needs {_MIN_DAYS_PER_MONTH}"
        )
    if np.nanstd(days.speeds.mean(1)) < _CONSTANT_WIND:
        raise CannotFit("its wind never changes from day to day")


def window_sums(values: np.ndarray, day: np.ndarray, width: int) -> np.ndarray:
    """For each day of the year, the sum of the values whose `day` lies in the window around it."""
    totals = np.bincount(day, values, DAYS)
    return totals[(np.arange(DAYS)[:, None] + np.arange(width) - width // 2) % DAYS].sum(1)


def window_members(day: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """For each day of the year, the positions whose `day` lies in the window around it (padded), and their number."""
    order = np.argsort(day, kind="stable")
    wrapped = np.concatenate([day[order] + shift for shift in (-DAYS, 0, DAYS)])
    first, end = (np.searchsorted(wrapped, np.arange(DAYS) - width // 2 + edge) for edge in (0, width))
    return order[(first[:, None] + np.arange((end - first).max())) % len(day)], end - first
