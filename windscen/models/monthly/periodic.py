"""Monthly series as periodic autoregressions: the `par` and `newave` methods.

Each series is fitted on its own. They are tied together by their noise, which is a combination of the
historical years' residuals for that month, with standard normal weights that all series share. That
gives the sample covariance of any number of series exactly, with no matrix to estimate or repair.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from windscen.models.monthly import skewed

MIN_YEARS = 5
# Weights that linger from month to month also carry what one series says of another's next months.
LINGERING = 0.85
_MEMORY = 12
_MAX_ORDER = 6


@dataclass(frozen=True)
class PeriodicModel:
    mean: np.ndarray  # (calendar month)
    deviation: np.ndarray
    skewness: np.ndarray
    weibull: bool  # else lognormal
    coefficients: np.ndarray  # (calendar month, lag 1 to 12)
    residuals: np.ndarray  # (history's months), scaled for standard normal weights
    recent: np.ndarray  # the last 12 scores, newest first
    first_month: int  # the calendar month that the history starts in, from 0


def _best_lags(past: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Least squares on the last p months and the mean of the last 12, with p by BIC."""
    options = []
    for order in range(1, max(1, min(_MAX_ORDER, len(target) // 8)) + 1):
        terms = np.column_stack([np.eye(_MEMORY, order), np.full(_MEMORY, 1 / _MEMORY)])[
            :, : order + (len(target) >= 10)
        ]
        design = past @ terms
        coefficients = terms @ np.linalg.solve(design.T @ design + 1e-3 * np.eye(terms.shape[1]), design.T @ target)
        error = ((target - past @ coefficients) ** 2).mean() + 1e-12
        options.append((len(target) * np.log(error) + order * np.log(len(target)), coefficients))
    return min(options, key=lambda option: option[0])[1]


def _yearly_growth(coefficients: np.ndarray) -> float:
    year = np.eye(_MEMORY)
    for row in coefficients:
        year = np.vstack([row @ year, year[:-1]])
    return float(abs(np.linalg.eigvals(year)).max())


def fit(values: np.ndarray, first_month: int, *, persistent: bool = True) -> PeriodicModel:
    """`values` are consecutive months without gaps. Not `persistent`, it is NEWAVE's order-zero Weibull model."""
    month = (first_month + np.arange(len(values))) % 12
    samples = [values[month == number] for number in range(12)]
    mean, deviation = np.array([[sample.mean(), sample.std()] for sample in samples]).T
    scores = (values - mean[month]) / deviation[month].clip(1e-9)
    coefficients = np.zeros((12, _MEMORY))
    for number, sample in enumerate(samples if persistent else ()):
        ranks = (sample[:, None] > sample).sum(1) + (sample[:, None] == sample).sum(1) / 2
        normal = special.ndtri(ranks / len(sample))
        scores[month == number] = (normal - normal.mean()) / max(normal.std(), 1e-9)
    past = np.lib.stride_tricks.sliding_window_view(np.append(np.zeros(_MEMORY), scores), _MEMORY)[:, ::-1]
    if persistent:
        coefficients = np.array(
            [_best_lags(past[:-1][month == number], scores[month == number]) for number in range(12)]
        )
        while _yearly_growth(coefficients) > 0.9:
            coefficients *= 0.97
    residuals = (scores - (past[:-1] * coefficients[month]).sum(1)) / np.sqrt(np.bincount(month))[month]
    skewness = np.array([skewed.sample_skewness(sample) for sample in samples])
    return PeriodicModel(
        mean, deviation, skewness, not persistent, coefficients, residuals, past[-1].copy(), first_month
    )


def shared_weights(
    rng: np.random.Generator, count: int, months: int, history_months: int, lingering: float
) -> np.ndarray:
    """(month ahead, scenario, historical year). A year's weight passes on to the month after it in the history."""
    years = -(-history_months // 12)
    weights = np.ascontiguousarray(rng.standard_normal((count, months, years), np.float32).transpose(1, 0, 2))
    for ahead in range(1, months):
        before = np.roll(weights[ahead - 1], 1, axis=1) if (history_months + ahead) % 12 == 0 else weights[ahead - 1]
        weights[ahead] = lingering * before + np.sqrt(1 - lingering**2) * weights[ahead]
    return weights


def _unit_scale(model: PeriodicModel, residuals: np.ndarray, lingering: float) -> np.ndarray:
    """By calendar month, what brings the scores' long-run variance to one, so that the marginals hold."""
    span = 60
    month = (model.first_month + np.arange(span)) % 12
    response = np.eye(span)
    for step in range(1, span):
        lags = min(step, _MEMORY)
        response[step] += model.coefficients[month[step], :lags] @ response[step - lags : step][::-1]
    noise = np.array([np.roll(residuals[step % 12], -(step // 12)) for step in range(span)])
    covariance = noise @ noise.T * lingering ** abs(np.arange(span)[:, None] - np.arange(span))
    variance = ((response @ covariance) * response).sum(1)[-12:]
    return np.roll(1 / np.sqrt(variance.clip(1e-9)), model.first_month)


def sample(model: PeriodicModel, weights: np.ndarray, lingering: float) -> np.ndarray:
    """(scenario, month) for the months after the history."""
    months, count, years = weights.shape
    position = len(model.residuals) + np.arange(months)
    month = (model.first_month + position) % 12
    residuals = np.append(model.residuals, np.zeros(12 * years - len(model.residuals))).reshape(years, 12).T
    scores = np.vstack(
        [
            np.tile(model.recent[::-1, None], count),
            np.einsum("msy,my->ms", weights, residuals[position % 12].astype(np.float32)),
        ]
    )
    for ahead in range(months if model.coefficients.any() else 0):
        scores[_MEMORY + ahead] += model.coefficients[month[ahead], ::-1] @ scores[ahead : ahead + _MEMORY]
    scores = scores[_MEMORY:].T * _unit_scale(model, residuals, lingering)[month]
    standard = (skewed.weibull if model.weibull else skewed.lognormal)(scores, model.skewness[month])
    return np.maximum(model.mean[month] + model.deviation[month] * standard, 0)
