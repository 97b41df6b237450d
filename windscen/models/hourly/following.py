"""Bending synthetic years to given monthly means, with no step where one month meets the next."""

from collections.abc import Callable

import numpy as np

from windscen.models.common.calendar import DAYS, HOURS, MONTH_LENGTHS, MONTH_OF_DAY

_MONTH_MEAN = (MONTH_OF_DAY[:, None] == np.arange(12)) / MONTH_LENGTHS  # (day, month): a product averages months
_LEAST_MEAN = 10.0  # hundredths of m/s; a month of no wind has no logarithm
_MOST_SHIFT = 4.0  # normal scores; further out, every hour would sit at the end of its table
_SHIFT_PASSES = 2  # they leave about a hundredth of the gap for the scaling
_SCALE_PASSES = 6  # each is on daily means and costs little
_MAX_HUNDREDTHS = 9999  # of m/s


def _smoothest_days() -> np.ndarray:
    """(month, day): a product with it gives the daily values that have these monthly means and change least."""
    steps = np.diff(np.eye(DAYS), axis=0)
    equations = np.block([[steps.T @ steps, _MONTH_MEAN], [_MONTH_MEAN.T, np.zeros((12, 12))]])  # Lagrange's
    return np.linalg.solve(equations, np.eye(DAYS + 12)[:, DAYS:])[:DAYS].T


_TO_DAYS = _smoothest_days()


def _daily_means(years: np.ndarray) -> np.ndarray:
    return years.reshape(len(years), DAYS, 24) @ np.full(24, 1 / 24, np.float32)


def monthly_means(years: np.ndarray) -> np.ndarray:
    """(year, month), from (year, hour of the year)."""
    return _daily_means(years) @ _MONTH_MEAN


def shifted_to(draw: Callable[[np.ndarray], np.ndarray], means: np.ndarray, per_score: np.ndarray) -> np.ndarray:
    """Years whose months are near `means`, from `draw(shift of the normal scores as (scenario, day))`.

    A shift keeps the shape of the site's distribution, so a calm month gets deep calms, as real ones have.
    `per_score` is about how much a score adds to each month's mean. Speeds are in hundredths of m/s.
    """
    shift = np.zeros(means.shape)
    years = draw(shift @ _TO_DAYS)
    for _ in range(_SHIFT_PASSES):
        shift = (shift + (means - monthly_means(years)) / per_score).clip(-_MOST_SHIFT, _MOST_SHIFT)
        years = draw(shift @ _TO_DAYS)
    return years


def scaled_to(years: np.ndarray, means: np.ndarray) -> np.ndarray:
    """The years times a smooth factor that gives them these (scenario, month) means, all in hundredths of m/s."""
    daily, wanted = _daily_means(years), np.maximum(means, _LEAST_MEAN)
    log_factor = np.zeros(daily.shape)
    for _ in range(_SCALE_PASSES):
        reached = (daily * np.exp(log_factor)) @ _MONTH_MEAN
        log_factor += np.log(wanted / np.maximum(reached, 1)) @ _TO_DAYS
    scaled = years.reshape(len(years), DAYS, 24) * np.exp(log_factor, dtype=np.float32)[..., None]
    return np.rint(scaled, out=scaled).clip(0, _MAX_HUNDREDTHS).astype(np.uint16).reshape(len(years), HOURS)
