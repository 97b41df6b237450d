"""Giving fitted series their variability back: residuals with their own memory, size and shape, and with each other.

A site's residuals are made normal, and those scores follow an autoregression. Sites share their shocks.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from windscen.models.common import autoregression, correlation, normal_scores
from windscen.models.common.autoregression import Autoregression

_LEVELS = 10  # groups of hours by fitted speed, each with its own distribution of residuals
_SCORES = np.linspace(-3.5, 3.5, 57)  # where quantiles are kept; a mast's record says little beyond them
_MAX_ORDER = 48  # hours, so that the memory can include the same hour of the last two days
_SPECTRUM_HOURS = 8192  # far longer than any such memory lasts
MIN_SHARED_HOURS = 720  # about 60 independent values, which fix a correlation to ±0.13


@dataclass(frozen=True)
class ResidualModel:
    memory: Autoregression  # of the normal scores
    levels: np.ndarray  # the mean fitted speed of each tenth of the hours
    quantiles: np.ndarray  # (level, score)


def fit(fitted: np.ndarray, measured: np.ndarray, rows: np.ndarray) -> tuple[ResidualModel, np.ndarray]:
    """The model, and the residuals' normal scores from the first of `rows`, the values' hours, to the last.

    Errors are larger in strong wind, and cannot take a calm below zero.
    """
    residual = measured - fitted
    groups = np.array_split(np.argsort(fitted, kind="stable"), _LEVELS)
    scores = np.full(rows[-1] - rows[0] + 1, np.nan)
    scores[rows - rows[0]] = normal_scores.within_groups(residual, groups)
    model = ResidualModel(
        memory=autoregression.fit(scores, _MAX_ORDER),
        levels=np.array([fitted[group].mean() for group in groups]),
        quantiles=np.array([np.quantile(residual[group], special.ndtr(_SCORES)) for group in groups]),
    )
    return model, scores


def _response(memory: Autoregression, hours: int) -> np.ndarray:
    """What the autoregression multiplies each frequency of its shocks by."""
    return 1 / fft.rfft(np.append(1, -memory.coefficients), hours)


def shared_hours(scores: np.ndarray) -> np.ndarray:
    """For each pair of columns of (hour, site), the hours that both have."""
    known = np.isfinite(scores).astype(np.float32)
    return known.T @ known


def mixing(scores: np.ndarray, memories: Sequence[Autoregression]) -> np.ndarray:
    """(site, source): weights on independent shocks, with which the sites keep the correlation of their `scores`.

    `scores` is (hour, site), with gaps. Two sites that were not measured together are taken as independent.
    """
    wanted = np.where(shared_hours(scores) >= MIN_SHARED_HOURS, correlation.pairwise(scores), 0)
    responses = np.array([_response(memory, _SPECTRUM_HOURS) for memory in memories])
    responses /= np.linalg.norm(responses, axis=1, keepdims=True)
    passed_on = (responses @ responses.conj().T).real  # the correlation that the very same shocks would give
    of_shocks = (wanted / passed_on).clip(-1, 1)
    np.fill_diagonal(of_shocks, 1)
    return correlation.factor(of_shocks)


def draw_scores(memory: Autoregression, sources: Iterable[tuple[float, np.random.Generator]], hours: int) -> np.ndarray:
    """Scores, at no set scale, from each source's weight and stream. The filter is circular, so it has no start."""
    length = fft.next_fast_len(hours, real=True)
    shocks = sum(weight * rng.standard_normal(length, np.float32) for weight, rng in sources)
    return fft.irfft(fft.rfft(shocks) * _response(memory, length), length)[:hours]


def restore(model: ResidualModel, fitted: np.ndarray, scores: np.ndarray, year: np.ndarray) -> np.ndarray:
    """`fitted` plus residuals, whose quantiles are interpolated between the two nearest levels.

    The `scores` give only their order. Each year gets the whole distribution of residuals at each level, so that
    chance moves the hours but not a year's energy.
    """
    position = np.interp(np.nan_to_num(fitted), model.levels, np.arange(_LEVELS))
    known = np.flatnonzero(np.isfinite(fitted))
    stratum = (year * _LEVELS + position.round().astype(int))[known]
    order = np.argsort(stratum, kind="stable")
    strata = np.split(known[order], np.flatnonzero(np.diff(stratum[order])) + 1)
    scores = normal_scores.within_groups(scores, strata)

    by_level = np.array([np.interp(scores, _SCORES, quantiles) for quantiles in model.quantiles])
    below, hours = np.minimum(position.astype(int), _LEVELS - 2), np.arange(len(fitted))
    residual = by_level[below, hours] + (position - below) * (by_level[below + 1, hours] - by_level[below, hours])
    return np.maximum(fitted + residual, 0).astype(np.float32)
