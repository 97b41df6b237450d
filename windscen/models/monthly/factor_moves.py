"""Metropolis steps that trade the factors against their coefficients.

With many sites, the factors fix the coefficients closely and the coefficients the factors, so the Gibbs steps can only
creep along the directions that change both and keep the fit. These steps move along them. Each leaves the posterior
as it is. A step is accepted when an exponential draw with mean 2 exceeds the rise in -2 log(density).
"""

import numpy as np
from scipy.linalg import lapack

from windscen.models.monthly.factor_chain import PRIOR_GAMMA, PRIOR_PRECISION, SEASONAL_TERMS, Chain

_EVERY = 5  # Gibbs sweeps; the four steps together cost about as much as three


def _shock_products(chain: Chain, terms: np.ndarray) -> np.ndarray:
    """(factor, term, term): the products of the columns of `terms`, whitened by each factor's autoregression."""
    k, p = chain.k, chain.p
    lags = np.array([terms.T[:, p - lag : len(terms) - lag] for lag in range(p + 1)])
    filtered = chain.polynomial.dot(lags.reshape(p + 1, -1)).reshape(k, *lags.shape[1:])
    return filtered @ filtered.mT / chain.shock_variance[:, None, None]


def _anchor_residuals(chain: Chain) -> np.ndarray:
    k = chain.k
    return chain.anomalies[:, :k] - chain.design.dot((chain.coefficients[:k] - chain.climate[:k]).T)


def _normal(precision: np.ndarray, linear: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A draw from N(precision⁻¹ linear, precision⁻¹)."""
    root = lapack.dpotrf(precision, lower=True)[0]
    return lapack.dpotrs(root, linear + root @ rng.standard_normal(len(linear)), lower=True)[0]


def _first_rise(chain: Chain, factors: np.ndarray) -> float:
    """What other factors would add to -2 log(the prior of their first months)."""
    return (factors[: chain.p] ** 2 - chain.factors[: chain.p] ** 2).sum()


def _mix(chain: Chain, mixing: np.ndarray, first_site: int) -> None:
    """Mix the factors and unmix the loadings from `first_site` on, if the priors that were left out allow it."""
    factors = chain.factors @ mixing.T
    loadings = chain.coefficients[first_site:, SEASONAL_TERMS:]
    unmixed = loadings @ np.linalg.inv(mixing)
    growth = np.vecdot(unmixed, unmixed) - np.vecdot(loadings, loadings)
    if chain.rng.exponential(2) > _first_rise(chain, factors) + PRIOR_PRECISION * growth.sum():
        chain.factors[:] = factors
        loadings[:] = unmixed
        chain.size[first_site:] += growth


def shift(chain: Chain) -> None:
    """Add seasonal terms to each factor, and take them out of every site's own.

    Their prior is wide for one site but weighs much over hundreds, so it is part of the draw.
    """
    k, own = chain.k, np.arange(chain.k)
    seasonal, loadings = chain.coefficients[:, :SEASONAL_TERMS], chain.coefficients[:, SEASONAL_TERMS:]
    gram = _shock_products(chain, chain.design)
    precision = PRIOR_PRECISION * (loadings.T @ loadings)[:, None, :, None] * np.eye(SEASONAL_TERMS)[:, None]
    precision[own, :, own] += gram[:, :SEASONAL_TERMS, :SEASONAL_TERMS]
    linear = PRIOR_PRECISION * loadings.T @ seasonal - gram[own, SEASONAL_TERMS + own, :SEASONAL_TERMS]
    added = _normal(precision.reshape(linear.size, -1), linear.ravel(), chain.rng).reshape(k, -1)
    factors = chain.factors + chain.terms @ added.T
    if chain.rng.exponential(2) > _first_rise(chain, factors):
        chain.factors[:] = factors
        seasonal -= loadings @ added
        chain.size = np.vecdot(chain.coefficients, chain.coefficients)


def shear(chain: Chain) -> None:
    """Add earlier factors to each factor, and take them out of every site's loadings."""
    column, row = chain.above
    gram = _shock_products(chain, chain.factors)
    # There is one unknown for each (row, column) below the diagonal: how much of factor `column` goes into `row`.
    precision = (row[:, None] == row) * gram[row[:, None], column[:, None], column]
    mixing = np.eye(chain.k)
    mixing[row, column] = _normal(precision, -gram[row, row, column], chain.rng)
    _mix(chain, mixing, first_site=0)


def turn(chain: Chain) -> None:
    """Add later factors to each factor. The anchors cannot take them out again, so their fit weighs on the draw."""
    k, (row, column) = chain.k, chain.above
    loadings = chain.coefficients[:k, SEASONAL_TERMS:]
    weighted = loadings.T / chain.noise_variance[:k]
    gram = _shock_products(chain, chain.factors)
    # There is one unknown for each (row, column) above the diagonal: how much of factor `column` goes into `row`.
    precision = (weighted @ loadings)[row[:, None], row] * (chain.factors.T @ chain.factors)[column[:, None], column]
    precision += (row[:, None] == row) * gram[row[:, None], column[:, None], column]
    linear = (weighted @ _anchor_residuals(chain).T @ chain.factors)[row, column] - gram[row, row, column]
    mixing = np.eye(k)
    mixing[row, column] = _normal(precision, linear, chain.rng)
    _mix(chain, mixing, first_site=k)


def stretch(chain: Chain) -> None:
    """Multiply each factor by some c, its shocks' variance by c², and its free loadings by 1 / c.

    Only the fit of its own anchor changes, which makes c about normal. The change of variables adds a power of c.
    """
    k, factors, rng = chain.k, chain.factors, chain.rng
    free = chain.free[:, SEASONAL_TERMS:]
    loadings = chain.coefficients[:, SEASONAL_TERMS:]
    squares = np.vecdot(factors.T, factors.T)
    best = 1 + np.vecdot(_anchor_residuals(chain).T, factors.T) / squares
    variance = chain.noise_variance[:k] / squares
    power = chain.p - free.sum(0) - 2 * PRIOR_GAMMA - 1
    # The proposal leans by the slope of that power, which is steep when there are hundreds of sites.
    lean = power / best
    c = best + variance * lean + np.sqrt(variance) * rng.standard_normal(k)
    positive = c > 0
    c = np.where(positive, c, 1)
    rise = (
        2 * (lean * (c - 1) - power * np.log(c))
        + (c**2 - 1) * (factors[: chain.p] ** 2).sum(0)
        + (c**-2 - 1) * (PRIOR_PRECISION * (free * loadings**2).sum(0) + 2 * PRIOR_GAMMA / chain.shock_variance)
    )
    c = np.where(positive & (rng.exponential(2, k) > rise), c, 1)
    factors *= c
    loadings /= np.where(free, c, 1)
    chain.shock_variance = chain.shock_variance * c**2
    chain.size = np.vecdot(chain.coefficients, chain.coefficients)


def step(chain: Chain, iteration: int) -> None:
    """One iteration of the sampler."""
    chain.sweep()
    if iteration % _EVERY == 0:
        shift(chain)
        stretch(chain)
        if chain.k > 1:
            turn(chain)
            shear(chain)
