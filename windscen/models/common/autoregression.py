"""Zero-mean autoregressions: Yule-Walker fits with the order by BIC, and fast drawing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

_BUFFER_STEPS = 240  # the last values are moved back only this often
_MAX_PARTIAL = 0.9999  # gaps can make the covariances inconsistent, and a partial correlation pass 1


@dataclass(frozen=True)
class Autoregression:
    coefficients: np.ndarray  # of lags 1, 2, ...
    noise_variance: float

    def autocovariance(self) -> np.ndarray:
        """At lags 0 to the order, in the stationary state: the Yule-Walker equations, solved for it."""
        lags = np.arange(len(self.coefficients) + 1)
        equations = np.eye(len(lags))
        for lag, coefficient in enumerate(self.coefficients, 1):
            np.subtract.at(equations, (lags, abs(lags - lag)), coefficient)
        return np.linalg.solve(equations, self.noise_variance * (lags == 0))


def sample_autocovariance(series: np.ndarray, last_lag: int) -> np.ndarray:
    """Over the pairs that are both known, tapered as the usual biased estimate is."""
    known = (~np.isnan(series)).astype(float)
    centred, size = np.nan_to_num(series - np.nanmean(series)), len(series)
    lags = np.arange(last_lag + 1)
    products = np.array([centred[lag:] @ centred[: size - lag] for lag in lags])
    pairs = size - lags if known.all() else np.array([known[lag:] @ known[: size - lag] for lag in lags])
    return products / np.maximum(pairs, 1) * (1 - lags / size)


def fit(series: np.ndarray, max_order: int) -> Autoregression:
    """`series` may have gaps. The Levinson-Durbin recursion gives every order on its way, each of them stationary."""
    covariance = sample_autocovariance(series, max_order)
    count = int((~np.isnan(series)).sum())
    fits = [Autoregression(np.empty(0), max(covariance[0], 1e-12))]
    for order in range(1, max_order + 1):
        previous = fits[-1].coefficients
        partial = (covariance[order] - previous @ covariance[order - 1 : 0 : -1]) / fits[-1].noise_variance
        if abs(partial) > _MAX_PARTIAL:
            break
        coefficients = np.append(previous - partial * previous[::-1], partial)
        fits.append(Autoregression(coefficients, fits[-1].noise_variance * (1 - partial**2)))
    return min(fits, key=lambda model: count * np.log(model.noise_variance) + len(model.coefficients) * np.log(count))


def _fill_with_normals(rng: np.random.Generator, out: np.ndarray) -> None:
    """Box-Muller over a flat float32 array. Being vectorised, it takes half the time of `standard_normal`."""
    half = len(out) // 2
    radius, angle = rng.random((2, len(out) - half), np.float32)
    np.log(np.subtract(1, radius, out=radius), out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)
    angle *= np.float32(2 * np.pi)
    np.multiply(radius, np.cos(angle), out=out[half:])
    np.multiply(radius[:half], np.sin(angle[:half]), out=out[:half])


def stretches(model: Autoregression, rng: np.random.Generator, count: int, length: int) -> Iterator[np.ndarray]:
    """Endless consecutive (length, count) pieces of `count` series, stationary from the first value.

    Each piece is one matrix product of the last values and fresh noise, which is far faster than a
    filter that steps through time.
    """
    order = len(model.coefficients)
    response = np.eye(order + length)
    response[order:] *= np.sqrt(model.noise_variance)
    for step in range(order, order + length):
        response[step] += model.coefficients[::-1] @ response[step - order : step]
    transition = response[order:].astype(np.float32)
    values = np.empty((order + max(length, _BUFFER_STEPS), count), np.float32)
    start = np.linalg.cholesky(linalg.toeplitz(model.autocovariance()))[:order, :order]
    values[:order] = start @ rng.standard_normal((order, count))
    while True:
        for first in range(order, len(values) - length + 1, length):
            fresh = values[first : first + length]
            _fill_with_normals(rng, fresh.ravel())
            fresh[:] = piece = transition @ values[first - order : first + length]
            yield piece
        values[:order] = values[first + length - order : first + length]
