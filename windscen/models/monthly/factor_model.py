"""The Bayesian dynamic factor model, by Gibbs sampling: y = B f + seasonal + noise, with AR(p) factors.

Equations 1 to 3 of the factor-model paper. `factor_chain` and `factor_moves` have the sampler's steps.
"""

from dataclasses import dataclass

import numpy as np

from windscen.models.monthly import factor_modes, factor_moves
from windscen.models.monthly.factor_chain import SEASONAL_TERMS, Chain


@dataclass(frozen=True)
class Draws:
    """Posterior draws, along the first axis."""

    coefficients: np.ndarray  # (draw, site, seasonal terms then loadings)
    noise_variance: np.ndarray  # (draw, site)
    autoregression: np.ndarray  # (draw, factor, lag)
    shock_variance: np.ndarray  # (draw, factor)
    recent: np.ndarray  # (draw, factor, lag): the last factors, newest first


def seasonal_terms(month: np.ndarray) -> np.ndarray:
    """Equation 3's harmonics, with an intercept in the place of the sixth sine, which is always zero."""
    angle = 2 * np.pi * np.outer(month, np.arange(1, 7)) / 12
    return np.column_stack([np.ones(len(month)), np.sin(angle[:, :5]), np.cos(angle)])


def _split(values: np.ndarray, month: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Anomalies, seasonal coefficients and seasonal terms."""
    terms = seasonal_terms(month)
    climate = np.linalg.lstsq(terms, values)[0]
    return values - terms @ climate, climate, terms


def highest_mode(values: np.ndarray, month: np.ndarray, factors: int, rng: np.random.Generator) -> factor_modes.Mode:
    return factor_modes.highest(_split(values, month)[0], factors, rng)


def run_chain(
    values: np.ndarray,
    month: np.ndarray,
    start: np.ndarray,
    order: int,
    rng: np.random.Generator,
    iterations: int,
    burn_in: int,
    thin: int,
) -> Draws:
    """`values` is (month, site), with the anchors first; `month` gives each row's calendar month.

    `start` has the factors to begin near, as (month, factor).
    """
    # The intercepts' prior is centred on the sites' means. Centred on zero, over hundreds of sites it would
    # outweigh the data, and hand the mean wind to a factor that never reverts.
    means = values.mean(0)
    chain = Chain(*_split(values - means, month), start, order, rng)
    kept = []
    for iteration in range(iterations):
        factor_moves.step(chain, iteration)
        if iteration >= burn_in and (iteration - burn_in) % thin == 0:
            state = (
                chain.coefficients,
                chain.noise_variance,
                chain.autoregression,
                chain.shock_variance,
                chain.factors[: -order - 1 : -1].T,
            )
            kept.append([part.astype(np.float32) for part in state])
    draws = Draws(*map(np.array, zip(*kept, strict=True)))
    draws.coefficients[:, :, 0] += means
    return draws


def factor_paths(autoregression: np.ndarray, recent: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """Equation 2 run forward: (draw, month ahead, factor), from shocks of the same shape."""
    paths = np.empty_like(shocks)
    for ahead in range(shocks.shape[1]):
        paths[:, ahead] = (autoregression * recent).sum(-1) + shocks[:, ahead]
        recent = np.concatenate([paths[:, ahead, :, None], recent[..., :-1]], -1)
    return paths


def predictive_quantities(draws: Draws, months_ahead: np.ndarray) -> np.ndarray:
    """(draw, site, quantity): the predictive mean of each month ahead, then the first one's deviation.

    Loadings and factors can trade off against each other without end; these are what must converge.
    """
    seasonal, loadings = np.split(draws.coefficients, [SEASONAL_TERMS], axis=2)
    paths = factor_paths(
        draws.autoregression, draws.recent, np.zeros((len(loadings), len(months_ahead), loadings.shape[2]), np.float32)
    )
    means = seasonal @ seasonal_terms(months_ahead).T.astype(np.float32) + loadings @ paths.transpose(0, 2, 1)
    deviation = np.sqrt(loadings**2 @ draws.shock_variance[..., None] + draws.noise_variance[..., None])
    return np.concatenate([means, deviation], 2)
