"""Errors for a site with too short a record of its own: a built-in model, updated by whatever has been observed.

    even(observation) = even(guess) + the site's bias + noise × growth(lead) × a persistent normal score

`even` is √ for wind and arcsin √ for a share of capacity, under which errors have about one size at every level.
The bias is unknown, so each scenario draws one for all its hours.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

PERSISTENCE = 0.86  # from hour to hour, as at Enacel and Umburanas
SITE_CORRELATION = 0.3  # assumed between the errors of sites that have no records to show it
_GROWTH_PER_DAY = 0.05  # assumed: Enacel's trade winds show none, and winds with fronts must have some
_BUILT_IN_SITES = 2  # the built-in model counts as this many lending sites
_BORROWED_DAYS = 5  # what is borrowed counts as this many days of the site's own noise
_DAILY_SHARE = 0.5  # of the noise's variance, what is left in a day's mean


@dataclass(frozen=True)
class ErrorSizes:
    bias: float
    bias_deviation: float  # how unsure that bias is
    noise: float


# The noise was measured at two Brazilian farms: CPTEC's Eta forecasts against Enacel's wind and power (2012 and
# 2013), and ONS's schedule against Umburanas (2021 and 2022). One farm cannot show how biases vary, so their
# deviations are round figures near the biases seen there: 0.17, from 0 to 0.47 depending on the curve, and 0.02.
WIND = ErrorSizes(bias=0, bias_deviation=0.2, noise=0.39)
POWER_FROM_WIND = ErrorSizes(bias=0, bias_deviation=0.25, noise=0.29)
POWER = ErrorSizes(bias=0, bias_deviation=0.05, noise=0.18)


@dataclass(frozen=True)
class Evidence:
    """One site's past errors."""

    days: int
    bias: float  # NaN for a lender whose bias says nothing of another site's
    variance: float  # of the noise, at lead zero


@dataclass(frozen=True)
class Marginals:
    centre: np.ndarray  # (lead), made even
    noise: np.ndarray  # (lead)
    bias_deviation: float
    ceiling: float

    def as_noise(self) -> "Marginals":
        """The same distribution at each hour, with the doubt about the bias counted as noise."""
        return Marginals(self.centre, np.hypot(self.noise, np.float32(self.bias_deviation)), 0.0, self.ceiling)


def _even(values: np.ndarray, ceiling: float) -> np.ndarray:
    root = np.sqrt(values.clip(0, ceiling))
    return root if np.isinf(ceiling) else np.arcsin(root)


def _growth(leads: np.ndarray) -> np.ndarray:
    return 1 + _GROWTH_PER_DAY * leads / 24


def evidence(guess: np.ndarray, observed: np.ndarray, hours: np.ndarray, ceiling: float) -> Evidence | None:
    """From (issue, lead) arrays; None if no guess was observed."""
    error = _even(observed, ceiling) - _even(guess, ceiling)
    known = ~np.isnan(error)
    if not known.any():
        return None
    bias = float(error[known].mean())
    noise = (error - bias) / _growth(np.arange(error.shape[1]))
    return Evidence(len(np.unique(hours[known] // 24)), bias, float((noise[known] ** 2).mean()))


def borrow(built_in: ErrorSizes, lenders: Sequence[Evidence]) -> ErrorSizes:
    """The built-in sizes averaged with other sites', which are taken as a sample of what a new site may be like."""
    biases = np.array([lender.bias for lender in lenders if not np.isnan(lender.bias)])
    count = _BUILT_IN_SITES + len(biases)
    bias = biases.sum() / count
    scatter = _BUILT_IN_SITES * (built_in.bias_deviation**2 + bias**2) + ((biases - bias) ** 2).sum()
    variance = _BUILT_IN_SITES * built_in.noise**2 + sum(lender.variance for lender in lenders)
    return ErrorSizes(bias, np.sqrt(scatter / count), np.sqrt(variance / (_BUILT_IN_SITES + len(lenders))))


def update(prior: ErrorSizes, own: Evidence) -> ErrorSizes:
    """Move toward the site's own record: the usual normal update for the bias, and a weighted mean for the noise."""
    days = own.days - 1  # one is spent on the bias
    variance = (_BORROWED_DAYS * prior.noise**2 + days * own.variance) / (_BORROWED_DAYS + days)
    trust = prior.bias_deviation**2 / (prior.bias_deviation**2 + _DAILY_SHARE * variance / own.days)
    bias = prior.bias + trust * (own.bias - prior.bias)
    return ErrorSizes(bias, prior.bias_deviation * np.sqrt(1 - trust), np.sqrt(variance))


def marginals(guess: np.ndarray, sizes: ErrorSizes, ceiling: float) -> Marginals:
    """`guess` is by lead, from zero."""
    centre = _even(guess, ceiling) + sizes.bias
    noise = sizes.noise * _growth(np.arange(len(guess)))
    return Marginals(centre.astype(np.float32), noise.astype(np.float32), float(sizes.bias_deviation), ceiling)


def values(model: Marginals, scores: np.ndarray, bias_scores: np.ndarray | np.floating) -> np.ndarray:
    """From standard normal scores: (scenario, lead) for the noise, and (scenario, 1) for the bias."""
    even = model.centre + model.noise * scores + model.bias_deviation * bias_scores
    return even.clip(0) ** 2 if np.isinf(model.ceiling) else np.sin(even.clip(0, np.pi / 2)) ** 2
