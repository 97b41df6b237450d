"""The short-term paper's generator: hourly Weibulls from an ensemble, tied together by reanalysis."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from windscen.errors import CannotFit
from windscen.models.common import correlation
from windscen.models.short import gamlss, nataf

CALM = 0.1  # m/s; a Weibull has no mass at zero, so lower forecasts count as this
_MIN_SPREAD = 1e-3  # relative; members closer than this are the same forecast
_MIN_HOURS_WITH_SPREAD = 3  # the fewest that a spline can bend through
_MIN_WINDOWS = 60  # correlations from fewer days are too noisy to be a target


@dataclass(frozen=True)
class Marginals:
    scale: np.ndarray  # NaN at hours that no member covers
    shape: np.ndarray
    aic: float
    hours_without_spread: int


@dataclass(frozen=True)
class PaperModel:
    marginals: Marginals
    factor: np.ndarray  # of the normal correlation between the covered hours


def fit_marginals(speeds: np.ndarray, assumed_shape: float) -> Marginals:
    """`speeds` is (member, hour), NaN where a member is absent.

    An hour with one member, or identical ones, says nothing about spread. It keeps its forecast as the
    mean, and takes the shape of the nearest fitted hours, or `assumed_shape` if there are none.
    """
    speeds = np.maximum(speeds.astype(np.float64), CALM)
    low, high = np.fmin.reduce(speeds), np.fmax.reduce(speeds)
    covered = ~np.isnan(low)
    if not covered.any():
        raise CannotFit("no member with a weight above zero has wind within the horizon")
    hours = np.arange(speeds.shape[1])
    fitted = hours[high > low * (1 + _MIN_SPREAD)]
    if len(fitted) < _MIN_HOURS_WITH_SPREAD:
        shape = np.where(covered, assumed_shape, np.nan)
        mean = np.nansum(speeds, 0) / np.maximum((~np.isnan(speeds)).sum(0), 1)
        return Marginals(mean / special.gamma(1 + 1 / shape), shape, np.nan, int(covered.sum()))
    path = gamlss.fit(speeds[:, fitted], fitted)
    shape = np.where(covered, np.exp(np.interp(hours, fitted, np.log(path.shape))), np.nan)
    scale = low / special.gamma(1 + 1 / shape)
    scale[fitted] = path.scale
    return Marginals(scale, shape, path.aic, int(covered.sum()) - len(fitted))


def window_correlation(history: np.ndarray, first_start: int, length: int) -> np.ndarray | None:
    """Correlation between the hours of windows that start every 24 h from `first_start`; None if they are too few."""
    if len(history) < first_start + length:
        return None
    windows = np.lib.stride_tricks.sliding_window_view(history, length)[first_start::24]
    gaps = np.concatenate([[0], np.cumsum(np.isnan(history))])
    missing = (gaps[length:] - gaps[:-length])[first_start::24]
    # Whole windows give a consistent matrix, so those with gaps serve only when the whole ones are too few.
    for usable in (missing == 0, missing < length / 2):
        if usable.sum() >= max(_MIN_WINDOWS, 0.5 * (missing < length / 2).sum()):
            return correlation.pairwise(windows[usable])
    return None


def decaying_correlation(hourly: float, length: int) -> np.ndarray:
    hours = np.arange(length)
    return hourly ** abs(hours[:, None] - hours)


def fit(marginals: Marginals, target: np.ndarray) -> PaperModel:
    covered = ~np.isnan(marginals.scale)
    shape = marginals.shape[covered]
    normal = nataf.normal_correlation(
        target[np.ix_(covered, covered)], lambda z: nataf.weibull_from_normal(z, 1, shape)
    )
    return PaperModel(marginals, correlation.factor(normal).astype(np.float32))


def sample(model: PaperModel, rng: np.random.Generator, count: int) -> np.ndarray:
    """Speeds as (scenario, hour)."""
    scale, shape = (values.astype(np.float32) for values in (model.marginals.scale, model.marginals.shape))
    covered = ~np.isnan(scale)
    normal = rng.standard_normal((count, len(model.factor)), np.float32) @ model.factor.T
    speeds = np.full((count, len(scale)), np.nan, np.float32)
    speeds[:, covered] = nataf.weibull_from_normal(normal, scale[covered], shape[covered])
    return speeds
