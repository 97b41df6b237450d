"""Hourly speeds as normal scores by season and hour, and back."""

from dataclasses import dataclass

import numpy as np

from windscen.models.common import normal_scores
from windscen.models.common.calendar import DAYS, MONTH_OF_DAY, Days

KNOTS = np.linspace(-6, 6, 49)  # the scores at which the marginals are kept
_HARMONICS = 4  # of the year; shorter waves would follow the weather of a few years, not the seasons
_SMOOTHING_PASSES = 16  # about a normal kernel of 3 hours
_TRUSTED_EXTREMES = 3  # the few most extreme values are too noisy to shape a tail
_TAIL_BASE = 1.5  # a tail's slope is measured over this many scores inside the last trusted value
_MIN_VARIANCE_SHARE = 0.1  # of the year's mean; harmonics fitted to a variance can dip below zero


@dataclass(frozen=True)
class Marginals:
    """Speed is mean + deviation × a standardised value, whose distribution has its own shape by month and hour."""

    mean: np.ndarray  # (day of year, hour)
    deviation: np.ndarray
    quantiles: np.ndarray  # (month, hour, knot)


def _seasonal_cycle(values: np.ndarray, day: np.ndarray) -> np.ndarray:
    """(day of year, hour): the least-squares harmonics of each hour's values."""
    angle = 2 * np.pi * np.outer(np.arange(DAYS), np.arange(1, _HARMONICS + 1)) / DAYS
    basis = np.column_stack([np.ones(DAYS), np.cos(angle), np.sin(angle)])
    design = basis[day]
    return basis @ np.linalg.solve(design.T @ design + 1e-6 * np.eye(basis.shape[1]), design.T @ values)


def _quantiles(ordered: np.ndarray) -> np.ndarray:
    """(hour, knot) from sorted values. The tails go on in a straight line, so that scenarios can pass the record."""
    scores = normal_scores.ascending(len(ordered))

    def at(points: np.ndarray) -> np.ndarray:
        position = np.interp(points, scores, np.arange(len(scores)))
        below = position.astype(int).clip(0, len(scores) - 2)
        return (ordered[below] + (position - below)[:, None] * (ordered[below + 1] - ordered[below])).T

    edge = scores[-_TRUSTED_EXTREMES]
    low, inner_low, inner_high, high = at(np.array([-edge, _TAIL_BASE - edge, edge - _TAIL_BASE, edge])).T[:, :, None]
    beyond = np.where(KNOTS < 0, inner_low - low, high - inner_high) / _TAIL_BASE * (KNOTS - KNOTS.clip(-edge, edge))
    return at(KNOTS.clip(-edge, edge)) + beyond


def fit(days: Days) -> tuple[Marginals, np.ndarray]:
    """The marginals, and the history's scores as (day, hour), NaN on missing days."""
    whole = np.flatnonzero(days.whole)
    speeds, day = days.speeds[whole], days.day_of_year[whole]
    mean = _seasonal_cycle(speeds, day)
    anomaly = speeds - mean[day]
    variance = _seasonal_cycle(anomaly**2, day)
    deviation = np.sqrt(np.maximum(variance, _MIN_VARIANCE_SHARE * variance.mean(0) + 1e-6))
    standard = (anomaly / deviation[day]).astype(np.float32)
    by_month = [np.flatnonzero(MONTH_OF_DAY[day] == month) for month in range(12)]
    quantiles = np.array([_quantiles(np.sort(standard[rows], axis=0)) for rows in by_month])
    # Sampling noise between neighbouring hours' shapes would show in the scenarios as false ramps.
    for _ in range(_SMOOTHING_PASSES):
        quantiles = (np.roll(quantiles, 1, 1) + 2 * quantiles + np.roll(quantiles, -1, 1)) / 4
    scores = np.full(days.speeds.shape, np.nan, np.float32)
    for month, rows in enumerate(by_month):
        scores[whole[rows]] = np.transpose(
            [np.interp(values, knots, KNOTS) for values, knots in zip(standard[rows].T, quantiles[month], strict=True)]
        )
    return Marginals(*(np.asarray(values, np.float32) for values in (mean, deviation, quantiles))), scores
