"""NEWAVE's model of monthly wind: a three-parameter Weibull for each calendar month, fitted by moments.

Months are counted from the history's first, whichever of the year that is.
"""

from dataclasses import dataclass

import numpy as np

from windscen.models.monthly import shared_weights, skewed

_TINY = 1e-9  # stands for a deviation of zero


@dataclass(frozen=True, kw_only=True)
class MemorylessModel:
    mean: np.ndarray  # (month of the year)
    deviation: np.ndarray
    skewness: np.ndarray
    residuals: np.ndarray  # (history's months), scaled for standard normal weights


def fit(values: np.ndarray) -> MemorylessModel:
    """`values` are consecutive months without gaps."""
    month = np.arange(len(values)) % 12
    samples = [values[number::12] for number in range(12)]
    mean = np.array([sample.mean() for sample in samples])
    deviation = np.array([sample.std() for sample in samples])
    return MemorylessModel(
        mean=mean,
        deviation=deviation,
        skewness=np.array([skewed.sample_skewness(sample) for sample in samples]),
        residuals=(values - mean[month]) / deviation[month].clip(_TINY) / np.sqrt(np.bincount(month))[month],
    )


def sample(model: MemorylessModel, weights: np.ndarray) -> np.ndarray:
    """(scenario, month) for the months after the history, from shared weights that do not linger."""
    month = (len(model.residuals) + np.arange(len(weights))) % 12
    scores = shared_weights.noise(model.residuals, weights).T.astype(float)
    return np.maximum(model.mean[month] + model.deviation[month] * skewed.weibull(scores, model.skewness[month]), 0)
