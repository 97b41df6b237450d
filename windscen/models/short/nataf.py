"""The Nataf transform: the normal correlation that gives a wanted correlation after the marginals are applied.

Section 2.3 of the short-term paper. Its shortcut (equation 5) is replaced by the exact integral.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import hermite_e
from scipy import special

_ORDER = 12  # terms of the series; smooth marginals have almost nothing beyond the first few
_MAX_STEPS = 30  # of Newton's method
_MIN_SLOPE = 1e-3  # the series flattens toward a correlation that the marginals cannot reach
_TOLERANCE = 1e-7
_NODES, _WEIGHTS = hermite_e.hermegauss(64)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_HERMITE = hermite_e.hermevander(_NODES, _ORDER)[:, 1:] / np.sqrt(special.factorial(np.arange(1, _ORDER + 1)))


def weibull_from_normal(normal: np.ndarray, scale: np.ndarray | float, shape: np.ndarray) -> np.ndarray:
    """The Weibull quantile of each normal score (equation 8 of the short-term paper)."""
    return scale * (-special.log_ndtr(-normal)) ** (1 / shape)


def normal_correlation(target: np.ndarray, from_normal: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Solve the Nataf integral for every pair. `from_normal` maps (node, 1) scores to (node, variable) values.

    By Mehler's formula the double integral is the power series Σ a_ik a_jk ρ^k, where a_ik is the
    k-th Hermite coefficient of marginal i, found by Gauss-Hermite quadrature. A target that the
    marginals cannot reach gets the nearest value they can.
    """
    coefficients = _HERMITE.T @ (_WEIGHTS[:, None] * from_normal(_NODES[:, None]))
    coefficients /= np.sqrt((coefficients**2).sum(0))
    row, column = np.triu_indices(len(target), 1)
    series, wanted = coefficients[:, row] * coefficients[:, column], target[row, column]
    rho = wanted.copy()
    for _ in range(_MAX_STEPS):
        value, slope = series[-1].copy(), np.zeros_like(rho)
        for term in (*series[-2::-1], -wanted):  # Horner's rule, with the derivative alongside
            slope = slope * rho + value
            value = value * rho + term
        previous, rho = rho, (rho - value / np.maximum(slope, _MIN_SLOPE)).clip(-1, 1)
        if abs(rho - previous).max(initial=0) < _TOLERANCE:
            break
    solved = np.eye(len(target))
    solved[row, column] = solved[column, row] = rho
    return solved
