"""Monthly series as periodic autoregressions: the `par` and `newave` methods.

Each series is fitted on its own. They are tied together by their noise, which is a combination of the
historical years' residuals for that month, with standard normal weights that all series share. That
gives the sample covariance of any number of series exactly, with no matrix to estimate or repair.
"""

from dataclasses import dataclass

import numpy as np

from windscen.models.common import normal_scores
from windscen.models.monthly import skewed

MIN_YEARS = 5  # each calendar month's mean, deviation and skewness rest on one value a year
# Weights that linger from month to month also carry what one series says of another's next months.
LINGERING = 0.85
_MEMORY = 12  # months that the annual-mean term averages
_MAX_ORDER = 6  # lags with a coefficient of their own; older months count through the annual mean
_YEARS_PER_LAG = 8  # with fewer years for each lag, the coefficients are mostly noise
_YEARS_FOR_ANNUAL_MEAN = 10  # likewise for the annual-mean term
_RIDGE = 1e-3  # keeps the regression solvable when a series is constant
_MAX_YEARLY_GROWTH = 0.9  # the share of a disturbance that may outlast a year; from 1, scenarios drift away
_DAMPING_STEP = 0.97  # coefficients shrink in steps this small until they meet that limit
_SETTLING_MONTHS = 60  # whole years, enough for the variance of a series that starts from zero to level off
_TINY = 1e-9  # stands for a deviation or variance of zero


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
    years = len(target)
    options = []
    for order in range(1, max(1, min(_MAX_ORDER, years // _YEARS_PER_LAG)) + 1):
        terms = np.eye(_MEMORY, order)  # each column gives a predictor as weights on the last 12 months
        if years >= _YEARS_FOR_ANNUAL_MEAN:
            terms = np.column_stack([terms, np.full(_MEMORY, 1 / _MEMORY)])
        design = past @ terms
        coefficients = terms @ np.linalg.solve(design.T @ design + _RIDGE * np.eye(terms.shape[1]), design.T @ target)
        error = ((target - past @ coefficients) ** 2).mean() + 1e-12
        bic = years * np.log(error) + order * np.log(years)
        options.append((bic, coefficients))
    return min(options, key=lambda option: option[0])[1]


def _yearly_growth(coefficients: np.ndarray) -> float:
    """The spectral radius of the twelve months' steps taken in turn. Below 1, the model is stationary."""
    year = np.eye(_MEMORY)
    for row in coefficients:
        year = np.vstack([row @ year, year[:-1]])
    return float(abs(np.linalg.eigvals(year)).max())


def fit(values: np.ndarray, first_month: int, *, persistent: bool = True) -> PeriodicModel:
    """`values` are consecutive months without gaps. Not `persistent`, it is NEWAVE's order-zero Weibull model."""
    month = (first_month + np.arange(len(values))) % 12
    samples = [values[month == number] for number in range(12)]
    mean = np.array([sample.mean() for sample in samples])
    deviation = np.array([sample.std() for sample in samples])
    scores = (values - mean[month]) / deviation[month].clip(_TINY)
    if persistent:
        for number, sample in enumerate(samples):
            normal = normal_scores.with_ties(sample)
            scores[month == number] = (normal - normal.mean()) / max(normal.std(), _TINY)
    # Row t has the 12 scores before month t, newest first. The last row is for the first month to be drawn.
    past = np.lib.stride_tricks.sliding_window_view(np.append(np.zeros(_MEMORY), scores), _MEMORY)[:, ::-1]
    coefficients = np.zeros((12, _MEMORY))
    if persistent:
        for number in range(12):
            coefficients[number] = _best_lags(past[:-1][month == number], scores[month == number])
        while _yearly_growth(coefficients) > _MAX_YEARLY_GROWTH:
            coefficients *= _DAMPING_STEP
    residuals = scores - (past[:-1] * coefficients[month]).sum(1)
    return PeriodicModel(
        mean=mean,
        deviation=deviation,
        skewness=np.array([skewed.sample_skewness(sample) for sample in samples]),
        weibull=not persistent,
        coefficients=coefficients,
        residuals=residuals / np.sqrt(np.bincount(month))[month],
        recent=past[-1].copy(),
        first_month=first_month,
    )


def shared_weights(
    rng: np.random.Generator, count: int, months: int, history_months: int, lingering: float
) -> np.ndarray:
    """Standard normal weights as (month ahead, scenario, historical year).

    Each is an AR(1) over the months ahead, with coefficient `lingering`. It follows the history month by
    month, so after the last month of one historical year it passes to the next year.
    """
    years = -(-history_months // 12)
    weights = np.ascontiguousarray(rng.standard_normal((count, months, years), np.float32).transpose(1, 0, 2))
    for ahead in range(1, months):
        before = np.roll(weights[ahead - 1], 1, axis=1) if (history_months + ahead) % 12 == 0 else weights[ahead - 1]
        weights[ahead] = lingering * before + np.sqrt(1 - lingering**2) * weights[ahead]
    return weights


def _unit_scale(model: PeriodicModel, residuals: np.ndarray, lingering: float) -> np.ndarray:
    """By calendar month, what brings the scores' long-run variance to one, so that the marginals hold.

    Scores are `response` times the noise, so their variance is the diagonal of response × covariance × responseᵀ.
    """
    span = _SETTLING_MONTHS
    month = (model.first_month + np.arange(span)) % 12
    response = np.eye(span)
    for step in range(1, span):
        lags = min(step, _MEMORY)
        response[step] += model.coefficients[month[step], :lags] @ response[step - lags : step][::-1]
    noise = np.array([np.roll(residuals[step % 12], -(step // 12)) for step in range(span)])
    covariance = noise @ noise.T * lingering ** abs(np.arange(span)[:, None] - np.arange(span))
    variance = ((response @ covariance) * response).sum(1)[-12:]
    return np.roll(1 / np.sqrt(variance.clip(_TINY)), model.first_month)


def sample(model: PeriodicModel, weights: np.ndarray, lingering: float) -> np.ndarray:
    """(scenario, month) for the months after the history."""
    months, count, years = weights.shape
    position = len(model.residuals) + np.arange(months)
    month = (model.first_month + position) % 12
    residuals = np.append(model.residuals, np.zeros(12 * years - len(model.residuals))).reshape(years, 12).T
    noise = np.einsum("msy,my->ms", weights, residuals[position % 12].astype(np.float32))
    scores = np.vstack([np.tile(model.recent[::-1, None], count), noise])  # the last observed year, then the future
    for ahead in range(months if model.coefficients.any() else 0):
        scores[_MEMORY + ahead] += model.coefficients[month[ahead], ::-1] @ scores[ahead : ahead + _MEMORY]
    scores = scores[_MEMORY:].T * _unit_scale(model, residuals, lingering)[month]
    standard = (skewed.weibull if model.weibull else skewed.lognormal)(scores, model.skewness[month])
    return np.maximum(model.mean[month] + model.deviation[month] * standard, 0)
