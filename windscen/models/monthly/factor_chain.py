"""The steps of the dynamic factor model's Gibbs sampler.

Priors are the paper's. The factors are drawn all at once from their banded precision matrix, which gives
the same conditional as the paper's forward filter and backward sampler without a loop over months.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import blas, lapack

SEASONAL_TERMS = 12
_PRIOR_PRECISION = 1 / 100
_PRIOR_GAMMA = 0.01  # shape and scale of the variances' inverse gamma
_SHEAR_EVERY = 10


def is_stationary(autoregression: np.ndarray) -> np.ndarray:
    factors, order = autoregression.shape
    if order == 1:
        return abs(autoregression[:, 0]) < 1
    companion = np.tile(np.eye(order, k=-1), (factors, 1, 1))
    companion[:, 0] = autoregression
    return abs(np.linalg.eigvals(companion)).max(1) < 1


def _gaussian(precision: np.ndarray, linear: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A batch of draws from N(precision⁻¹ linear, precision⁻¹)."""
    noise = rng.standard_normal((*linear.shape, 1))
    if linear.shape[1] == 1:
        return ((linear[..., None] + np.sqrt(precision) * noise) / precision)[..., 0]
    return np.linalg.solve(precision, linear[..., None] + np.linalg.cholesky(precision) @ noise)[..., 0]


def _first_factors(anomalies: np.ndarray, count: int, rng: np.random.Generator, from_anchors: bool) -> np.ndarray:
    """Factors that span the anchors, or a random few sites, each likelier the less those before it explain it."""
    left, basis = anomalies + 1e-3 * rng.standard_normal(anomalies.shape), np.empty((len(anomalies), count))
    for anchor, column in enumerate(basis.T):
        size = np.sqrt(np.vecdot(left.T, left.T))
        site = anchor if from_anchors else rng.choice(len(size), p=size / size.sum())
        column[:] = left[:, site] / size[site]
        left -= np.outer(column, column @ left)
    rotation, triangle = np.linalg.qr(basis.T @ anomalies[:, :count])
    scale = triangle.diagonal()
    return basis @ rotation * np.copysign(np.maximum(abs(scale), 0.1), scale)


class Chain:
    """One state of the sampler. An iteration is a few dozen small array calls, so their number sets its speed."""

    def __init__(
        self,
        anomalies: np.ndarray,
        climate: np.ndarray,
        terms: np.ndarray,
        factors: int,
        order: int,
        rng: np.random.Generator,
        *,
        from_anchors: bool,
    ) -> None:
        """The data are `terms @ climate + anomalies`, split by least squares, with the anchors first."""
        self.anomalies, self.terms, self.k, self.p, self.rng = anomalies, terms, factors, order, rng
        (months, sites), width = anomalies.shape, SEASONAL_TERMS + factors
        self.squares, self.climate = (anomalies**2).sum(0), np.pad(climate.T, ((0, 0), (0, factors)))
        self.design = np.asfortranarray(
            np.column_stack([self.terms, _first_factors(anomalies, factors, rng, from_anchors)])
        )
        self.factors = self.design[:, SEASONAL_TERMS:]
        self.coefficients = self.climate.copy()
        self.noise_variance = self.squares / months / 20 + 1e-4
        self.autoregression, self.shock_variance = np.zeros((factors, order)), self.factors.var(0)
        self.size = np.full(sites, np.inf)  # the squared coefficients; the first proposal is always taken

        self.free = np.tri(sites, width, SEASONAL_TERMS - 1)  # an anchor has fewer unknown coefficients
        self.fixed = np.eye(sites, width, SEASONAL_TERMS)
        self.free_pairs = self.free[:factors, :, None] * self.free[:factors, None]
        self.unused = np.eye(width) * (1 - self.free[:factors, None])
        self.lag_prior = _PRIOR_PRECISION * np.eye(order)
        # (factor, lag 0 to p, month): a view, which follows the factors as they change
        self.lagged = sliding_window_view(self.factors.T, months - order, axis=1)[:, ::-1]
        self.polynomial = np.ones((factors, order + 1))

        # The band of a month's columns is a sum of a few patterns: `holds` says which ones each month has.
        self.early, self.late = np.tril_indices(order + 1)
        step = np.arange(months)[:, None]
        reached = (step >= order - self.early) & (step < months - self.early)
        self.holds = np.column_stack([reached, np.ones(months), step < order]).astype(float)
        self.patterns = np.zeros((self.holds.shape[1], factors, factors * order + 1))
        self.patterns[-1, :, 0] = 1  # the prior of the first factors
        places = np.arange(self.patterns.size).reshape(self.patterns.shape)
        self.across_months = places[np.arange(len(self.early)), :, factors * (self.early - self.late)].T
        row, column = np.tril_indices(factors)
        self.within_month, self.below = places[-2, column, row - column], row * factors + column

    def _variance(self, error: np.ndarray, count: int) -> np.ndarray:
        return (_PRIOR_GAMMA + error / 2) / self.rng.standard_gamma(_PRIOR_GAMMA + count / 2, len(error))

    def draw_observation_equation(self) -> None:
        """Loadings and seasonal terms together, then the noise variances.

        Coefficients are proposed from the likelihood and accepted on their wide prior, as nearly all are. One
        Cholesky factor then serves every site, since an anchor's regressors are the first few of the others'.
        """
        root = lapack.dpotrf(self.design.T.dot(self.design), 1)[0]
        inverse = lapack.dtrtri(root, 1)[0]
        # Anomalies are orthogonal to the seasonal terms, so only the factors have products with them.
        centre = self.anomalies.T.dot(self.factors).dot(inverse.T[SEASONAL_TERMS:])
        mean = centre + self.climate.dot(root)
        drawn = mean + np.sqrt(self.noise_variance)[:, None] * self.rng.standard_normal(centre.shape)
        proposed = (drawn * self.free + self.fixed * root.diagonal()).dot(inverse)
        size = np.vecdot(proposed, proposed)
        accepted = self.rng.exponential(2 / _PRIOR_PRECISION, len(size)) > size - self.size
        np.copyto(self.coefficients, proposed, where=accepted[:, None])
        np.copyto(self.size, size, where=accepted)
        miss = self.coefficients.dot(root) - mean
        error = self.squares - np.vecdot(centre, centre) + np.vecdot(miss, miss)
        self.noise_variance = self._variance(error, len(self.design))

    def draw_factor_equation(self) -> None:
        products = np.vecdot(self.lagged[:, :, None], self.lagged[:, None])
        weighted = products[:, 1:] / self.shock_variance[:, None, None]
        proposed = _gaussian(weighted[..., 1:] + self.lag_prior, weighted[..., 0], self.rng)
        # Keeping the old value when the new one is explosive samples the prior cut to the stationary region.
        np.copyto(self.autoregression, proposed, where=is_stationary(proposed)[:, None])
        np.negative(self.autoregression, out=self.polynomial[:, 1:])
        error = np.vecdot(np.vecdot(products, self.polynomial[:, None]), self.polynomial)
        self.shock_variance = self._variance(error, self.lagged.shape[2])

    def _factor_posterior(self) -> tuple[np.ndarray, np.ndarray]:
        """The Cholesky factor L of the factors' precision, in LAPACK's lower band storage, and Lᵀ times their mean."""
        weighted = self.coefficients[:, SEASONAL_TERMS:] / self.noise_variance[:, None]
        products = (self.coefficients - self.climate).T.dot(weighted)
        self.patterns.put(self.within_month, products[SEASONAL_TERMS:].take(self.below))
        pairs = self.polynomial.take(self.early, 1) * self.polynomial.take(self.late, 1)
        self.patterns.put(self.across_months, pairs / self.shock_variance[:, None])
        band = self.holds.dot(self.patterns.reshape(len(self.patterns), -1))
        root = lapack.dpbtrf(band.reshape(self.factors.size, -1).T, lower=True, overwrite_ab=True)[0]
        linear = self.anomalies.dot(weighted) - self.terms.dot(products[:SEASONAL_TERMS])
        return root, blas.dtbsv(len(root) - 1, root, linear.ravel(), lower=True, overwrite_x=True)

    def draw_factors(self) -> None:
        root, whitened = self._factor_posterior()
        whitened += self.rng.standard_normal(len(whitened))
        drawn = blas.dtbsv(len(root) - 1, root, whitened, lower=True, trans=1, overwrite_x=True)
        self.factors[:] = drawn.reshape(self.factors.shape)

    def shear(self) -> None:
        """Add seasonal terms and earlier factors to each factor, and take them out of the coefficients.

        The fit to the data stays as it is, so the steps above can only creep this way, and would leave the
        factors correlated. The shift is drawn from the factors' own likelihood and accepted on the priors.
        """
        k, p, free, fixed = self.k, self.p, self.free[: self.k], self.fixed[: self.k]
        lags = np.array([self.design.T[:, p - lag : len(self.design) - lag] for lag in range(p + 1)])
        filtered = self.polynomial.dot(lags.reshape(p + 1, -1)).reshape(k, *lags.shape[1:])
        gram = filtered @ filtered.transpose(0, 2, 1) / self.shock_variance[:, None, None]
        shift = _gaussian(self.free_pairs * gram + self.unused, -np.vecdot(gram, fixed[:, None]) * free, self.rng)
        mixing = np.eye(SEASONAL_TERMS + k)
        mixing[SEASONAL_TERMS:] += shift * free
        factors = self.design.dot(mixing[SEASONAL_TERMS:].T)
        coefficients = self.coefficients.dot(lapack.dtrtri(mixing, 1)[0])
        size = np.vecdot(coefficients, coefficients)
        rise = (factors[:p] ** 2 - self.factors[:p] ** 2).sum() + _PRIOR_PRECISION * (size - self.size).sum()
        if self.rng.exponential(2) > rise:
            self.factors[:], self.coefficients, self.size = factors, coefficients, size

    def step(self, iteration: int) -> None:
        self.draw_observation_equation()
        self.draw_factor_equation()
        self.draw_factors()
        if iteration % _SHEAR_EVERY == 0:
            self.shear()

    def log_density(self) -> float:
        """The log posterior with the factors integrated out, up to a constant and the flattest priors."""
        root, whitened = self._factor_posterior()
        left = self.anomalies - self.terms @ (self.coefficients - self.climate)[:, :SEASONAL_TERMS].T
        misfit = ((left**2).sum(0) + 2 * _PRIOR_GAMMA) @ (1 / self.noise_variance) - whitened @ whitened
        volume = (
            len(left) * np.log(self.noise_variance).sum() + (len(left) - self.p) * np.log(self.shock_variance).sum()
        )
        return float(-(misfit + volume) / 2 - np.log(root[0]).sum())
