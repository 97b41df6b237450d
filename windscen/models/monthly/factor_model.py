"""The Bayesian dynamic factor model, by Gibbs sampling: y = B f + seasonal + noise, with AR(p) factors.

Equations 1 to 3 of the factor-model paper. `factor_chain` has the sampler's steps.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from windscen.models.monthly.factor_chain import SEASONAL_TERMS, Chain

_TRIAL_ITERATIONS = 16  # of the knockout's first round: short, so that many starts can be tried
_MOST_STARTS = 500  # bounds the memory, as every start is held at once
_KNOCKOUT_RATIO = 4  # one start in this many goes on to the next round
_BURN_IN_PER_KNOCKOUT = 4  # the knockout takes at most a quarter of the burn-in, which leaves the winner time to settle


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


def _trial(chain: Chain, iterations: int) -> float:
    """Run on, and give the mean log density of the second half."""
    found = []
    for iteration in range(iterations):
        chain.step(iteration)
        if iteration >= iterations // 2 and iteration % 2:
            found.append(chain.log_density())
    return float(np.mean(found))


def _split(values: np.ndarray, month: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Anomalies, seasonal coefficients and seasonal terms."""
    terms = seasonal_terms(month)
    climate = np.linalg.lstsq(terms, values)[0]
    return values - terms @ climate, climate, terms


def _best_start(
    values: np.ndarray, month: np.ndarray, factors: int, order: int, rng: np.random.Generator, budget: int
) -> tuple[Chain, int]:
    """The winner of a knockout between starts, and the iterations spent, which are within `budget`.

    Each group of near-identical farms can capture a factor, so the posterior has many modes, and no chain
    leaves the one it falls into. One start is from the anchors and the others from random sites. Every
    round keeps the best quarter, and runs them twice as long.
    """
    data = _split(values, month)
    starts = min(max(1, budget // (2 * _TRIAL_ITERATIONS)), _MOST_STARTS)  # the first round takes half the budget
    chains = [Chain(*data, factors, order, rng, from_anchors=start == 0) for start in range(starts)]
    length, spent = _TRIAL_ITERATIONS, 0
    while len(chains) > 1 and spent + length * len(chains) <= budget:
        spent += length * len(chains)
        scores = [_trial(chain, length) for chain in chains]
        winners = np.argsort(scores)[::-1][: math.ceil(len(chains) / _KNOCKOUT_RATIO)]
        chains = [chains[at] for at in winners]
        length *= 2
    return chains[0], spent


def anchors_first(
    values: np.ndarray, month: np.ndarray, factors: int, rng: np.random.Generator, budget: int
) -> np.ndarray:
    """An order of the sites whose first ones, which anchor the factors, are dissimilar and follow them closely.

    A site that the factors barely explain would leave its factor free to shrink and turn, and chains would
    never agree. A pilot fit of `budget` iterations tells which sites those are.
    """
    # A pivoted QR takes next the column that those already taken explain least.
    first = linalg.qr(_split(values, month)[0], mode="r", pivoting=True)[1]
    pilot, _ = _best_start(values[:, first], month, factors, 1, rng, budget)
    common = _split(pilot.factors, month)[0] @ pilot.coefficients[:, SEASONAL_TERMS:].T
    return first[linalg.qr(common / np.sqrt(pilot.noise_variance), mode="r", pivoting=True)[1]]


def run_chain(
    values: np.ndarray,
    month: np.ndarray,
    factors: int,
    order: int,
    rng: np.random.Generator,
    iterations: int,
    burn_in: int,
    thin: int,
) -> Draws:
    """`values` is (month, site), with the anchors first; `month` gives each row's calendar month."""
    chain, spent = _best_start(values, month, factors, order, rng, burn_in // _BURN_IN_PER_KNOCKOUT)
    kept = []
    for iteration in range(spent, iterations):
        chain.step(iteration)
        if iteration >= burn_in and (iteration - burn_in) % thin == 0:
            state = (
                chain.coefficients,
                chain.noise_variance,
                chain.autoregression,
                chain.shock_variance,
                chain.factors[: -order - 1 : -1].T,
            )
            kept.append([part.astype(np.float32) for part in state])
    return Draws(*map(np.array, zip(*kept, strict=True)))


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
