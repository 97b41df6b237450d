"""Choosing a few weighted scenarios by Q3AIA: section 3 of the hourly paper.

Q3AIA is the third quartile, over a quarter's days, of the day's range of speed divided by its mean.
"""

import math

import numpy as np

from windscen.models.common.calendar import DAYS, MONTH_OF_DAY

QUARTER_OF_DAY = MONTH_OF_DAY // 3
_Z_95 = 1.96  # rounded as in the paper


def daily_swing(years: np.ndarray) -> np.ndarray:
    """Each day's range over its mean, as (..., day), from (..., hour of the year)."""
    hours = np.ascontiguousarray(np.moveaxis(years.reshape(*years.shape[:-1], DAYS, 24), -1, 0))
    return (hours.max(0) - hours.min(0)) / np.maximum(hours.mean(0), 1e-9)


def q3aia(years: np.ndarray) -> np.ndarray:
    """The third quartile of the daily swing, as (..., quarter). NaN for a quarter with a missing day."""
    swing = daily_swing(years)
    return np.stack([np.quantile(swing[..., quarter == QUARTER_OF_DAY], 0.75, axis=-1) for quarter in range(4)], -1)


def representative_day(year: np.ndarray, quarter: int) -> int:
    """The day of the year whose swing is nearest to its quarter's Q3AIA."""
    days = np.flatnonzero(quarter == QUARTER_OF_DAY)
    swing = daily_swing(year)[days]
    return int(days[abs(swing - np.quantile(swing, 0.75)).argmin()])


def conditional_means(values: np.ndarray, partition: np.ndarray) -> np.ndarray:
    """The mean between each pair of quantiles. A value on a limit is shared, so the overall mean is kept."""
    area = np.interp(
        partition, np.linspace(0, 1, len(values) + 1), np.append(0, np.cumsum(np.sort(values), dtype=float))
    )
    return np.diff(area) / len(values) / np.diff(partition)


def select(values: np.ndarray, partition: np.ndarray) -> tuple[np.ndarray, float]:
    """The candidate nearest to each interval's mean, and the share of the deviation that they keep."""
    candidates = np.flatnonzero(~np.isnan(values))
    known = values[candidates]
    chosen = candidates[abs(known - conditional_means(known, partition)[:, None]).argmin(1)]
    spread = np.sqrt(np.cov(values[chosen], aweights=np.diff(partition), ddof=0)) if len(chosen) > 1 else 0.0
    return chosen, float(spread / known.std()) if known.std() > 0 else 1.0


def scenarios_needed(risk: float, precision: float) -> int:
    """Equation 13: the sample that gives a yearly probability `risk` to ± `precision` × `risk`, 95% of the time."""
    return math.ceil(_Z_95**2 * (1 - risk) / (risk * precision**2))
