"""Finding the factor model's highest mode, where the sampler starts.

Each group of near-identical farms can capture a factor, so the posterior has many modes, and no chain leaves the
one it falls into. So all chains are started in the same one. The search leaves out the factors' memory, which
makes it plain factor analysis: cheap enough to climb from hundreds of starts at once.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from windscen.models.monthly.factor_chain import PRIOR_GAMMA, SEASONAL_TERMS

_STARTS = 256
_FIRST_ROUND_STEPS = 6  # short, so that many starts can be tried
_KNOCKOUT_RATIO = 4  # one start in this many goes on to the next round, which is twice as long
_JITTER = 1e-3  # m/s; keeps identical farms from giving a starting factor of length zero


@dataclass(frozen=True)
class Mode:
    order: np.ndarray  # of the sites, with the anchors first
    factors: np.ndarray  # (month, factor), at any scale and rotation
    height: float  # the log posterior, up to a constant


@dataclass(frozen=True)
class _Climb:
    """Several starts, along the first axis."""

    loadings: np.ndarray  # (start, site, factor)
    noise_variance: np.ndarray  # (start, site)
    factors: np.ndarray  # (start, month, factor): their means, given those parameters
    covariance: np.ndarray  # (start, factor, factor): about those means
    height: np.ndarray  # the log posterior, up to a constant


def _random_span(anomalies: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """(month, count), orthonormal: it spans some sites, each drawn by how much the earlier ones leave of it."""
    left = np.vecdot(anomalies.T, anomalies.T)
    basis = np.zeros((len(anomalies), count))
    for column in basis.T:
        size = np.sqrt(left.clip(_JITTER**2))
        series = anomalies[:, rng.choice(len(size), p=size / size.sum())] + _JITTER * rng.standard_normal(len(column))
        series -= basis @ (series @ basis)
        column[:] = series / np.linalg.norm(series)
        left -= (column @ anomalies) ** 2
    return basis


class _Analysis:
    """Factor analysis by expectation and maximisation, with the sampler's prior on the noise."""

    def __init__(self, anomalies: np.ndarray) -> None:
        self.anomalies = anomalies
        self.freedom = len(anomalies) - SEASONAL_TERMS
        self.squares = (anomalies**2).sum(0) + 2 * PRIOR_GAMMA

    def step(self, factors: np.ndarray, covariance: np.ndarray) -> _Climb:
        """The best parameters for these factors, and then the factors that those parameters imply."""
        second_moment = factors.mT @ factors + self.freedom * covariance
        # Rescaling the factors to unit variance in every step saves hundreds of steps.
        projection = self.anomalies.T @ (factors @ np.linalg.inv(np.linalg.cholesky(second_moment)).mT)
        loadings = projection / np.sqrt(self.freedom)
        noise = (self.squares - np.vecdot(projection, projection)) / self.freedom

        weighted = loadings / noise[..., None]
        precision = np.eye(loadings.shape[2]) + loadings.mT @ weighted
        covariance = np.linalg.inv(precision)
        pull = self.anomalies @ weighted
        factors = pull @ covariance
        volume = np.log(noise).sum(1) + np.linalg.slogdet(precision)[1]
        misfit = (self.squares / noise).sum(1) - (factors * pull).sum((1, 2))
        return _Climb(loadings, noise, factors, covariance, height=-(self.freedom * volume + misfit) / 2)


def highest(anomalies: np.ndarray, count: int, rng: np.random.Generator) -> Mode:
    """The winner of a knockout between random starts. `anomalies` is (month, site), without the seasons."""
    analysis = _Analysis(anomalies)
    factors = np.array([_random_span(anomalies, count, rng) for _ in range(_STARTS)])
    covariance = np.zeros((_STARTS, count, count))
    steps = _FIRST_ROUND_STEPS
    while True:
        for _ in range(steps):
            climb = analysis.step(factors, covariance)
            factors, covariance = climb.factors, climb.covariance
        if len(factors) == 1:
            break
        kept = np.argsort(-climb.height)[: math.ceil(len(factors) / _KNOCKOUT_RATIO)]
        factors, covariance, steps = factors[kept], covariance[kept], 2 * steps
    # An anchor that the factors barely explain would leave its factor free to shrink and turn. A pivoted QR takes
    # first the sites that follow the factors most closely, each unlike those before it.
    clarity = climb.loadings[0].T / np.sqrt(climb.noise_variance[0])
    return Mode(order=linalg.qr(clarity, mode="r", pivoting=True)[1], factors=factors[0], height=climb.height[0])
