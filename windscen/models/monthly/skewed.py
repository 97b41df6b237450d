"""Three-parameter distributions with zero mean, unit variance and a given skewness, as functions of a normal score."""

import numpy as np
from scipy import special

# A Weibull's skewness has no closed inverse, so it is looked up among these shapes, in order of rising skewness.
_LOG_SHAPES = np.linspace(np.log(200), np.log(0.5), 600)
_MIN_SKEWNESS = 1e-3  # the lognormal's formula divides by zero at no skewness


def sample_skewness(values: np.ndarray) -> float:
    """As NEWAVE reports it: the moment skewness times n² / ((n - 1)(n - 2))."""
    n, spread = len(values), values.std()
    return float(((values - values.mean()) ** 3).mean() / spread**3 * n**2 / ((n - 1) * (n - 2))) if spread > 0 else 0.0


def _weibull_moments(shape: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mean, deviation and skewness at unit scale, from the raw moments Γ(1 + order / shape)."""
    g1, g2, g3 = (special.gamma(1 + order / shape) for order in (1, 2, 3))
    deviation = np.sqrt(g2 - g1**2)
    return g1, deviation, (g3 - 3 * g1 * g2 + 2 * g1**3) / deviation**3


def weibull(score: np.ndarray, skewness: np.ndarray) -> np.ndarray:
    """No Weibull is more left-skewed than about -1.1; a stronger skew gets that one."""
    shape = np.exp(np.interp(skewness, _weibull_moments(np.exp(_LOG_SHAPES))[2], _LOG_SHAPES))
    mean, deviation, _ = _weibull_moments(shape)
    return ((-special.log_ndtr(-score)) ** (1 / shape) - mean) / deviation


def lognormal_variation(skewness: np.ndarray) -> np.ndarray:
    """The c that gives `lognormal` this skewness: the root of c³ + 3c = skewness."""
    skewness = np.where(abs(skewness) < _MIN_SKEWNESS, _MIN_SKEWNESS, skewness)
    return 2 * np.sinh(np.arcsinh(skewness / 2) / 3)


def _sigma(variation: np.ndarray) -> np.ndarray:
    return np.sign(variation) * np.sqrt(np.log1p(variation**2))


def lognormal(score: np.ndarray, variation: np.ndarray) -> np.ndarray:
    """(exp(σ score - σ²/2) - 1) / c, where c is the variation and σ² = log(1 + c²). Its bound is -1 / c.

    A negative c mirrors it.
    """
    sigma = _sigma(variation)
    return np.expm1(sigma * score - sigma**2 / 2) / variation


def lognormal_score(value: np.ndarray, variation: np.ndarray) -> np.ndarray:
    """The inverse of `lognormal`. A value beyond the bound gets an infinite score."""
    sigma = _sigma(variation)
    with np.errstate(divide="ignore"):
        return np.log1p(np.maximum(variation * value, -1)) / sigma + sigma / 2
