"""The hourly paper's checks of its own work: Kolmogorov-Smirnov distances of the fit, and Table 1's t and F tests."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from windscen.models.hourly import year_statistics


def kolmogorov_smirnov(scores: np.ndarray) -> np.ndarray:
    """The largest gap between a sample's distribution and the fitted one, for each row.

    `scores` are the values as normal scores under the fit, padded with NaN.
    """
    fitted = np.sort(special.ndtr(scores), axis=-1)
    count = (~np.isnan(scores)).sum(-1, keepdims=True)
    reached = np.arange(1, scores.shape[-1] + 1) / count
    return np.nanmax(np.maximum(reached - fitted, fitted - reached + 1 / count), axis=-1)


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Pairs are (scenarios, history). Both tests are two-sided, and NaN where a sample has no spread."""

    means: tuple[float, float]
    variances: tuple[float, float]
    same_mean_p: float  # Welch's t test, which does not assume what the F test asks
    same_variance_p: float


def moments(sample: np.ndarray) -> np.ndarray:
    """All that the tests need of a sample: its size, mean and variance."""
    size = len(sample)
    return np.array([size, sample.mean() if size else np.nan, sample.var(ddof=1) if size > 1 else np.nan])


def compare(drawn: np.ndarray, past: np.ndarray) -> Comparison:
    """From the `moments` of two samples."""
    sizes, means, variances = np.transpose([drawn, past])
    same_mean_p = same_variance_p = np.nan
    if (variances > 0).all():
        errors = variances / sizes
        freedom = errors.sum() ** 2 / (errors**2 / (sizes - 1)).sum()
        same_mean_p = 2 * special.stdtr(freedom, -abs(means[0] - means[1]) / np.sqrt(errors.sum()))
        below = special.fdtr(sizes[0] - 1, sizes[1] - 1, variances[0] / variances[1])
        same_variance_p = 2 * min(below, 1 - below)
    return Comparison(
        means=(means[0], means[1]),
        variances=(variances[0], variances[1]),
        same_mean_p=same_mean_p,
        same_variance_p=same_variance_p,
    )


def off_hour_moments(years: np.ndarray) -> np.ndarray:
    """For Table 1, on whole years: the `moments` of each year's percentage of OFF hours, then of OFF spells [h]."""
    years = years[year_statistics.whole_years(years)]
    off = year_statistics.is_off(years)
    shares = 100 * year_statistics.count_by_year(off) / year_statistics.count_by_year(np.isfinite(years))
    return np.array([moments(shares), moments(year_statistics.spell_lengths(off))])
