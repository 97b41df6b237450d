"""A monthly series as a periodic autoregression, whose parameters are drawn anew for every scenario.

With z a month's departure from its mean, in deviations of that calendar month m:

    z(t) = φ(m) z(t-1) + ψ mean(z(t-1), ..., z(t-12)) + noise(t)

A record has one value a year for each calendar month, which is too few to trust. So the months pool what they know,
and what stays unknown is drawn. Months are counted from the history's first, whichever of the year that is.
"""

from dataclasses import dataclass

import numpy as np

from windscen.models.monthly import shared_weights, skewed

MIN_YEARS = 5  # each calendar month's mean rests on one value a year
LINGERING = 0.98  # of the shared weights: it keeps 92% of the links between series within a year, and little after ten
_MEMORY = 12  # months that the annual-mean term averages
_NEIGHBOURS_YEARS = 20  # the variance of the months on either side counts as this many years of a month's own
_SKEWNESS_YEARS = 30  # a record this long is trusted with half of its skewness, which one odd year can set
_FREEDOM_PER_YEAR = 1.5  # degrees of freedom of a variance: the neighbours add some, and memory takes some away
_MOST_MEMORY = 0.95  # of a disturbance, carried to the next month; from 1, scenarios drift away
_MOST_START = 4.0  # deviations; the last months observed count as no further from their means than this
_TINY = 1e-9  # stands for a mean or a variance of zero

# The coefficients are ψ, the mean of φ, and two harmonics of φ over the year. Their normal prior is about the range
# found at Brazilian farms. Rivers have far more memory, and show it clearly enough to overrule the prior.
_PRIOR_MEAN = np.array([0.2, 0.25, 0, 0, 0, 0])
_PRIOR_DEVIATION = np.array([0.12, 0.15, 0.07, 0.07, 0.07, 0.07])
_ANGLE = 2 * np.pi * np.arange(12) / 12
_SEASONS = np.column_stack([np.ones(12), np.sin(_ANGLE), np.cos(_ANGLE), np.sin(2 * _ANGLE), np.cos(2 * _ANGLE)])


@dataclass(frozen=True, kw_only=True)
class PeriodicModel:
    mean: np.ndarray  # (month of the year)
    deviation: np.ndarray
    variation: np.ndarray  # of the lognormal: the deviation over the distance from its bound to its mean
    coefficients: np.ndarray
    coefficient_root: np.ndarray  # the Cholesky factor of their covariance
    residuals: np.ndarray  # (history's months), scaled for standard normal weights
    mean_errors: np.ndarray  # (historical year, month): likewise, for the error of each month's mean
    recent: np.ndarray  # the last 12 scores, oldest first


@dataclass(frozen=True, kw_only=True)
class Chance:
    """The random numbers of some scenarios. All series share them, so their errors are related as their years were."""

    weights: np.ndarray  # (month ahead, scenario, historical year), for the noise
    of_means: np.ndarray  # (scenario, historical year)
    of_coefficients: np.ndarray  # (scenario, coefficient)
    spread: np.ndarray  # (scenario): the true deviation over the fitted one

    @classmethod
    def draw(cls, rng: np.random.Generator, count: int, months: int, history_months: int, lingering: float) -> "Chance":
        # A stream each, so that a scenario is the same however many are drawn with it.
        for_means, for_coefficients, for_spread = rng.spawn(3)
        weights = shared_weights.draw(rng, count, months, history_months, lingering)
        freedom = _FREEDOM_PER_YEAR * (history_months / 12 - 1)
        return cls(
            weights=weights,
            of_means=for_means.standard_normal((count, weights.shape[2])),
            of_coefficients=for_coefficients.standard_normal((count, len(_PRIOR_MEAN))),
            spread=np.sqrt(freedom / for_spread.chisquare(freedom, count)),
        )


def _neighbours(by_month: np.ndarray) -> np.ndarray:
    return (np.roll(by_month, 1) + np.roll(by_month, -1)) / 2


def _pooled(variance: np.ndarray, years: np.ndarray) -> np.ndarray:
    freedom = years - 1
    return (freedom * variance + _NEIGHBOURS_YEARS * _neighbours(variance)) / (freedom + _NEIGHBOURS_YEARS)


def _regression(scores: np.ndarray, month: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coefficients' posterior mean, the Cholesky factor of their covariance, and the residuals."""
    past = np.lib.stride_tricks.sliding_window_view(np.append(np.zeros(_MEMORY), scores[:-1]), _MEMORY)
    design = np.column_stack([past.mean(1), past[:, -1:] * _SEASONS[month]])
    noise_variance = max(np.var(scores - design @ np.linalg.lstsq(design, scores)[0]), _TINY)
    prior_precision = _PRIOR_DEVIATION**-2
    covariance = np.linalg.inv(design.T @ design / noise_variance + np.diag(prior_precision))
    coefficients = covariance @ (design.T @ scores / noise_variance + prior_precision * _PRIOR_MEAN)
    return coefficients, np.linalg.cholesky(covariance), scores - design @ coefficients


def fit(values: np.ndarray, *, floor: float | None = None) -> PeriodicModel:
    """`values` are consecutive months without gaps. With a `floor`, months are skewed enough to stay above it."""
    month = np.arange(len(values)) % 12
    years = np.bincount(month)

    def centred(series: np.ndarray) -> np.ndarray:
        return series - (np.bincount(month, series) / years)[month]

    def variance(anomalies: np.ndarray) -> np.ndarray:
        return np.bincount(month, anomalies**2) / (years - 1)

    mean, anomalies = np.bincount(month, values) / years, centred(values)
    # Months are pooled relative to their means, as a river's wet months vary many times more than its dry ones.
    deviation = mean * np.sqrt(_pooled(variance(anomalies) / mean.clip(_TINY) ** 2, years))
    scores = anomalies / deviation.clip(_TINY)[month]

    skewness = np.bincount(month, scores**3) / years / (np.bincount(month, scores**2) / years).clip(_TINY) ** 1.5
    variation = skewed.lognormal_variation((skewness + _neighbours(skewness)) / 2 * years / (years + _SKEWNESS_YEARS))
    if floor is not None:
        variation = np.maximum(variation, deviation / (mean - floor).clip(_TINY)).clip(_TINY)

    coefficients, root, residuals = _regression(scores, month)
    residuals = centred(residuals)
    own_variance = variance(residuals).clip(_TINY)
    residuals *= np.sqrt(_pooled(own_variance, years) / own_variance / (years - 1))[month]

    # Scenarios run in normal scores, so they start from those of the last months.
    normal = centred(skewed.lognormal_score(scores, variation[month]).clip(-_MOST_START, _MOST_START))
    normal *= np.sqrt(variance(scores) / variance(normal).clip(_TINY))[month]
    return PeriodicModel(
        mean=mean,
        deviation=deviation,
        variation=variation,
        coefficients=coefficients,
        coefficient_root=root,
        residuals=residuals,
        mean_errors=shared_weights.by_year(scores) / np.sqrt(years * (years - 1)),
        recent=normal[-_MEMORY:],
    )


def sample(model: PeriodicModel, chance: Chance) -> np.ndarray:
    """(scenario, month) for the months after the history."""
    history_months, months = len(model.residuals), len(chance.weights)
    month = (history_months + np.arange(-_MEMORY, months)) % 12  # the last observed year, then the future
    coefficients = model.coefficients + chance.of_coefficients @ model.coefficient_root.T
    usual_phi = coefficients[:, 1].clip(-_MOST_MEMORY, _MOST_MEMORY)
    phi = usual_phi + _SEASONS[:, 1:] @ coefficients[:, 2:].T  # (month, scenario)
    psi = np.minimum(coefficients[:, 0], _MOST_MEMORY - usual_phi)

    # Each scenario has its own true means. It runs about them, in units of its own true deviations.
    true_mean = (chance.of_means @ model.mean_errors).T[month]
    start = model.recent[:, None] / chance.spread - true_mean[:_MEMORY]
    scores = np.vstack([start, shared_weights.noise(model.residuals, chance.weights)])
    for now in range(_MEMORY, len(scores)):
        scores[now] += phi[month[now]] * scores[now - 1] + psi * scores[now - _MEMORY : now].mean(0)

    # The lognormal keeps its mean and its bound only for scores of unit variance, so the rest goes to its deviation.
    with_mean_error = np.sqrt(1 + 12 / history_months)
    scores = (scores + true_mean)[_MEMORY:].T / with_mean_error
    widening, ahead = with_mean_error * chance.spread[:, None], month[_MEMORY:]
    standard = skewed.lognormal(scores, widening * model.variation[ahead])
    return np.maximum(model.mean[ahead] + widening * model.deviation[ahead] * standard, 0)
