"""Giving a fitted series its variability back: residuals with their own memory, size and shape."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import special

from windscen.models.common import autoregression, normal_scores
from windscen.models.common.autoregression import Autoregression

_LEVELS = 10  # groups of hours by fitted speed, each with its own distribution of residuals
_SCORES = np.linspace(-3.5, 3.5, 57)  # where quantiles are kept; a mast's record says little beyond them
_MAX_ORDER = 48  # hours, so that the memory can include the same hour of the last two days
_STRETCH = 480  # hours drawn in one matrix product


@dataclass(frozen=True)
class ResidualModel:
    memory: Autoregression  # of the normal scores
    levels: np.ndarray  # the mean fitted speed of each tenth of the hours
    quantiles: np.ndarray  # (level, score)


def fit(fitted: np.ndarray, measured: np.ndarray, rows: np.ndarray) -> ResidualModel:
    """`rows` are the values' hours. Errors are larger in strong wind, and cannot take a calm below zero."""
    residual = measured - fitted
    groups = np.array_split(np.argsort(fitted, kind="stable"), _LEVELS)
    scores = np.full(rows[-1] - rows[0] + 1, np.nan)
    for group in groups:
        scores[rows[group[np.argsort(residual[group])]] - rows[0]] = normal_scores.ascending(len(group))
    quantiles = [np.quantile(residual[group], special.ndtr(_SCORES)) for group in groups]
    return ResidualModel(
        autoregression.fit(scores, _MAX_ORDER),
        np.array([fitted[group].mean() for group in groups]),
        np.array(quantiles),
    )


def restore(model: ResidualModel, fitted: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """`fitted` plus drawn residuals, whose quantiles are interpolated between the two nearest levels."""
    pieces = itertools.islice(autoregression.stretches(model.memory, rng, 1, _STRETCH), len(fitted) // _STRETCH + 1)
    scores = np.concatenate([piece[:, 0].copy() for piece in pieces])[: len(fitted)]
    by_level = np.array([np.interp(scores, _SCORES, quantiles) for quantiles in model.quantiles])
    position = np.interp(np.nan_to_num(fitted), model.levels, np.arange(_LEVELS))
    below, hours = np.minimum(position.astype(int), _LEVELS - 2), np.arange(len(fitted))
    residual = by_level[below, hours] + (position - below) * (by_level[below + 1, hours] - by_level[below, hours])
    return np.maximum(fitted + residual, 0).astype(np.float32)
