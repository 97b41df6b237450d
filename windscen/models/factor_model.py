"""The Bayesian dynamic factor model, by Gibbs sampling: y = B f + seasonal + noise, with AR(p) factors.

Priors are the paper's. The factors are drawn all at once from their banded precision matrix, which gives
the same conditional as the paper's forward filter and backward sampler without a loop over months.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

SEASONAL_TERMS = 12
_PRIOR_PRECISION = 1 / 100
_SHEAR_EVERY = 5
_PRIOR_GAMMA = 0.01  # shape and scale of the variances' inverse gamma


@dataclass(frozen=True)
class Draws:
    """Posterior draws, along the first axis."""

    coefficients: np.ndarray  # (draw, site, seasonal terms then loadings)
    noise_variance: np.ndarray  # (draw, site)
    autoregression: np.ndarray  # (draw, factor, lag)
    shock_variance: np.ndarray  # (draw, factor)
    recent: np.ndarray  # (draw, factor, lag): the last factors, newest first


def seasonal_terms(month: np.ndarray) -> np.ndarray:
    """The paper's harmonics, with an intercept in the place of the sixth sine, which is always zero."""
    angle = 2 * np.pi * np.outer(month, np.arange(1, 7)) / 12
    return np.column_stack([np.ones(len(month)), np.sin(angle[:, :5]), np.cos(angle)])


def anchors_first(values: np.ndarray, month: np.ndarray) -> np.ndarray:
    """An order of the sites in which each adds most to those before it, since the first ones anchor the factors."""
    terms = seasonal_terms(month)
    anomalies = values - terms @ np.linalg.lstsq(terms, values)[0]
    return linalg.qr(anomalies, mode="r", pivoting=True)[1]


def is_stationary(autoregression: np.ndarray) -> np.ndarray:
    factors, order = autoregression.shape
    if order == 1:
        return abs(autoregression[:, 0]) < 1
    companion = np.tile(np.eye(order, k=-1), (factors, 1, 1))
    companion[:, 0] = autoregression
    return abs(np.linalg.eigvals(companion)).max(1) < 1


def _gaussian(precision: np.ndarray, linear: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A batch of draws from N(precision⁻¹ linear, precision⁻¹)."""
    noise = np.linalg.cholesky(precision) @ rng.standard_normal((*linear.shape, 1))
    return np.linalg.solve(precision, linear[..., None] + noise)[..., 0]


class _Chain:
    def __init__(
        self, values: np.ndarray, month: np.ndarray, factors: int, order: int, rng: np.random.Generator
    ) -> None:
        self.values, self.k, self.p, self.rng = values, factors, order, rng
        self.design = np.column_stack([seasonal_terms(month), np.zeros((len(values), factors))])
        self.terms, self.factors = self.design[:, :SEASONAL_TERMS], self.design[:, SEASONAL_TERMS:]
        anomalies = values - self.terms @ np.linalg.lstsq(self.terms, values)[0]
        # Chains start apart, so that comparing them means something.
        self.factors[:] = anomalies[:, :factors] + anomalies.std() * rng.standard_normal(self.factors.shape) / 2
        self.noise_variance = (anomalies.var(0) + 1e-4) * rng.uniform(0.1, 1, values.shape[1])
        self.autoregression, self.shock_variance = np.zeros((factors, order)), self.factors.var(0) + 1e-4
        self.coefficients = np.zeros((values.shape[1], SEASONAL_TERMS + factors))
        self.free = np.tri(factors, SEASONAL_TERMS + factors, SEASONAL_TERMS - 1)  # an anchor's unknown coefficients
        self.fixed = np.eye(factors, SEASONAL_TERMS + factors, SEASONAL_TERMS)
        self.free_pairs = self.free[:, :, None] * self.free[:, None]
        self.prior = _PRIOR_PRECISION * np.eye(SEASONAL_TERMS + factors)
        self.squares = (values**2).sum(0)
        self.below = np.tril_indices(factors)

    def draw_observation_equation(self) -> None:
        """Loadings and seasonal terms together, then the noise variances."""
        k, precision = self.k, 1 / self.noise_variance[:, None]
        gram, moments = self.design.T @ self.design, self.values.T @ self.design
        size, axes, _ = lapack.dsyevd(gram)  # one decomposition serves every site that is not an anchor
        posterior = size * precision[k:] + _PRIOR_PRECISION
        rotated = moments[k:] @ axes * precision[k:] / posterior + self.rng.standard_normal(posterior.shape) / np.sqrt(
            posterior
        )
        self.coefficients[k:] = rotated @ axes.T
        linear = (moments[:k] - gram[SEASONAL_TERMS:]) * precision[:k] * self.free
        drawn = _gaussian(self.free_pairs * gram * precision[:k, :, None] + self.prior, linear, self.rng)
        self.coefficients[:k] = drawn * self.free + self.fixed
        error = self.squares + np.vecdot(self.coefficients @ gram - 2 * moments, self.coefficients)
        self.noise_variance = self._variance(error, len(self.values))

    def _variance(self, error: np.ndarray, count: int) -> np.ndarray:
        return (_PRIOR_GAMMA + error / 2) / self.rng.standard_gamma(_PRIOR_GAMMA + count / 2, len(error))

    def draw_factor_equation(self) -> None:
        p, series = self.p, self.factors.T
        now = series[:, p:]
        past = np.stack([series[:, p - lag : -lag] for lag in range(1, p + 1)], 1)
        precision = 1 / self.shock_variance[:, None]
        gram = past @ past.transpose(0, 2, 1) * precision[..., None] + self.prior[:p, :p]
        proposed = _gaussian(gram, np.vecdot(past, now[:, None]) * precision, self.rng)
        # Keeping the old value when the new one is explosive samples the prior cut to the stationary region.
        self.autoregression = np.where(is_stationary(proposed)[:, None], proposed, self.autoregression)
        shocks = now - (self.autoregression[:, None] @ past)[:, 0]
        self.shock_variance = self._variance(np.vecdot(shocks, shocks), now.shape[1])

    def draw_factors(self) -> None:
        k, p, months = self.k, self.p, len(self.values)
        loadings = self.coefficients[:, SEASONAL_TERMS:]
        weighted = loadings / self.noise_variance[:, None]
        within = np.zeros((k, k * p + 1))
        within[self.below[1], self.below[0] - self.below[1]] = (loadings.T @ weighted)[self.below]
        band = np.empty((months, k, k * p + 1))  # LAPACK's lower band storage, with the factors of a month together
        band[:] = within
        band[:p, :, 0] += 1
        polynomial = np.vstack([np.ones(k), -self.autoregression.T]) / np.sqrt(self.shock_variance)
        for early in range(p + 1):
            for late in range(early + 1):
                band[p - early : months - early, :, k * (early - late)] += polynomial[early] * polynomial[late]
        factor = lapack.dpbtrf(band.reshape(months * k, -1).T, lower=True, overwrite_ab=True)[0]
        linear = self.values @ weighted - self.terms @ (self.coefficients[:, :SEASONAL_TERMS].T @ weighted)
        whitened = lapack.dtbtrs(factor, linear.ravel(), uplo="L")[0] + self.rng.standard_normal(months * k)
        self.factors[:] = lapack.dtbtrs(factor, whitened, uplo="L", trans="T")[0].reshape(months, k)

    def shear(self) -> None:
        """Add seasonal terms and earlier factors to each factor, and take them out of the coefficients.

        The fit to the data stays as it is, so the steps above can only creep this way, and would leave the
        factors correlated. The shift is drawn from the factors' own likelihood and accepted on the priors.
        """
        k, p = self.k, self.p
        filtered = self.design[p:] - sum(
            self.autoregression[:, lag - 1, None, None] * self.design[p - lag : -lag] for lag in range(1, p + 1)
        )
        gram = filtered.transpose(0, 2, 1) @ filtered / self.shock_variance[:, None, None]
        unused = np.eye(gram.shape[1]) * (1 - self.free)[:, None]
        shift = (
            _gaussian(self.free_pairs * gram + unused, -np.vecdot(gram, self.fixed[:, None]) * self.free, self.rng)
            * self.free
        )
        mixing = np.vstack([np.eye(SEASONAL_TERMS, SEASONAL_TERMS + k), self.fixed + shift])
        factors, coefficients = self.design @ mixing[SEASONAL_TERMS:].T, self.coefficients @ np.linalg.inv(mixing)

        def penalty(factors: np.ndarray, coefficients: np.ndarray) -> float:
            return ((factors[:p] ** 2).sum() + _PRIOR_PRECISION * (coefficients**2).sum()) / 2

        if self.rng.standard_exponential() > penalty(factors, coefficients) - penalty(self.factors, self.coefficients):
            self.factors[:], self.coefficients = factors, coefficients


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
    chain, kept = _Chain(values, month, factors, order, rng), []
    for iteration in range(iterations):
        chain.draw_observation_equation()
        chain.draw_factor_equation()
        chain.draw_factors()
        if iteration % _SHEAR_EVERY == 0:
            chain.shear()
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
    """(draw, month ahead, factor), from shocks of the same shape."""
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
