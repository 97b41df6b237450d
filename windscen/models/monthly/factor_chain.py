"""The steps of the dynamic factor model's Gibbs sampler.

The model is equations 1 and 2 of the factor-model paper, with the priors of its section 3.2.2:

    y(t) = β f(t) + φ X(t) + ε(t),               ε ~ N(0, Σ)
    f(t) = Γ₁ f(t-1) + ... + Γp f(t-p) + w(t),   w ~ N(0, Λ)

Here `coefficients` is [φ β], `design` is [X f], and `noise_variance`, `autoregression` and `shock_variance`
are the diagonals of Σ, the Γs and Λ. The first k sites are the anchors: their rows of β are lower triangular
with ones on the diagonal, which fixes the factors' scale and rotation.

The factors are drawn all at once from their banded precision matrix, which gives the same conditional as
the paper's forward filter and backward sampler without a loop over months.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import blas, lapack

SEASONAL_TERMS = 12
PRIOR_PRECISION = 1 / 100  # of the normal priors on loadings, seasonal terms and autoregressions
PRIOR_GAMMA = 0.01  # shape and scale of the variances' inverse gamma
_START_SCATTER = 0.05  # of a starting factor's deviation: it sets chains apart, but within the mode
_MIN_START_SCALE = 0.1  # keeps a starting factor from vanishing when its anchor hardly follows it
_START_NOISE_RATIO = 20  # a chain starts with this many times more variance in a site than in its noise
_MIN_START_NOISE = 1e-4  # (m/s)²; a constant series must not start with an infinite precision


def is_stationary(autoregression: np.ndarray) -> np.ndarray:
    """For each row of (factor, lag), whether its companion matrix has every eigenvalue inside the unit circle."""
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


def _first_factors(anomalies: np.ndarray, start: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Factors that span about what those of `start` do, turned to suit the anchors' triangle."""
    count = start.shape[1]
    basis = np.linalg.qr(start + _START_SCATTER * start.std(0) * rng.standard_normal(start.shape))[0]
    rotation, triangle = np.linalg.qr(basis.T @ anomalies[:, :count])
    scale = triangle.diagonal()
    return basis @ rotation * np.copysign(np.maximum(abs(scale), _MIN_START_SCALE), scale)


class Chain:
    """One state of the sampler. An iteration is a few dozen small array calls, so their number sets its speed."""

    def __init__(
        self,
        anomalies: np.ndarray,
        climate: np.ndarray,
        terms: np.ndarray,
        start: np.ndarray,
        order: int,
        rng: np.random.Generator,
    ) -> None:
        """The data are `terms @ climate + anomalies`, split by least squares, with the anchors first.

        `start` is (month, factor).
        """
        months, sites = anomalies.shape
        factors = start.shape[1]
        self.anomalies = anomalies
        self.terms = terms
        self.k = factors
        self.p = order
        self.rng = rng
        self.squares = (anomalies**2).sum(0)
        self.climate = np.pad(climate.T, ((0, 0), (0, factors)))  # as `coefficients`, with loadings of zero

        first_factors = _first_factors(anomalies, start, rng)
        self.design = np.asfortranarray(np.column_stack([terms, first_factors]))
        self.factors = self.design[:, SEASONAL_TERMS:]
        self.coefficients = self.climate.copy()
        self.noise_variance = self.squares / months / _START_NOISE_RATIO + _MIN_START_NOISE
        self.autoregression = np.zeros((factors, order))
        self.shock_variance = self.factors.var(0)
        self.size = np.full(sites, np.inf)  # each site's squared coefficients; the first proposal is always taken

        # Masks over `coefficients`: an anchor's loading on its own factor is fixed at one, and on later ones at zero.
        width = SEASONAL_TERMS + factors
        self.free = np.tri(sites, width, SEASONAL_TERMS - 1)
        self.fixed = np.eye(sites, width, SEASONAL_TERMS)
        self.above = np.triu_indices(factors, 1)
        self.lag_prior = PRIOR_PRECISION * np.eye(order)
        # (factor, lag 0 to p, month): a view, which follows the factors as they change
        self.lagged = sliding_window_view(self.factors.T, months - order, axis=1)[:, ::-1]
        self.polynomial = np.ones((factors, order + 1))  # 1, -γ₁, ..., -γp: it turns a factor into its shocks
        self._lay_out_band(months)

    def _lay_out_band(self, months: int) -> None:
        """Prepare to build the factors' banded precision matrix in one matrix product.

        Each month's columns of the band are a sum of a few `patterns`: one for each pair of lags (`early`,
        `late`) of the autoregression, one for the observations, and one for the prior of the first p months.
        `holds` says which patterns each month has, since the months at either end lack some lags.
        `across_months` and `within_month` are the flat places in `patterns` that each iteration fills.
        """
        factors, order = self.k, self.p
        self.early, self.late = np.tril_indices(order + 1)
        step = np.arange(months)[:, None]
        reached = (step >= order - self.early) & (step < months - self.early)
        self.holds = np.column_stack([reached, np.ones(months), step < order]).astype(float)
        self.patterns = np.zeros((self.holds.shape[1], factors, factors * order + 1))
        self.patterns[-1, :, 0] = 1  # the prior of the first factors
        places = np.arange(self.patterns.size).reshape(self.patterns.shape)
        self.across_months = places[np.arange(len(self.early)), :, factors * (self.early - self.late)].T
        row, column = np.tril_indices(factors)
        self.within_month = places[-2, column, row - column]
        self.below = row * factors + column  # the lower triangle of a flat k × k matrix

    def _variance(self, error: np.ndarray, count: int) -> np.ndarray:
        """A draw from the inverse gamma posterior, given the sum of `count` squared errors."""
        return (PRIOR_GAMMA + error / 2) / self.rng.standard_gamma(PRIOR_GAMMA + count / 2, len(error))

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
        # Metropolis: log(uniform) < the log of the priors' ratio, where -log(uniform) is an exponential draw.
        accepted = self.rng.exponential(2 / PRIOR_PRECISION, len(size)) > size - self.size
        np.copyto(self.coefficients, proposed, where=accepted[:, None])
        np.copyto(self.size, size, where=accepted)
        miss = self.coefficients.dot(root) - mean
        error = self.squares - np.vecdot(centre, centre) + np.vecdot(miss, miss)
        self.noise_variance = self._variance(error, len(self.design))

    def draw_factor_equation(self) -> None:
        """Each factor's autoregression, as a Bayesian regression on its own lags, then its shocks' variance."""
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
        """With precision L Lᵀ and standard normal z, the solution of Lᵀ f = Lᵀ mean + z is a posterior draw."""
        root, whitened = self._factor_posterior()
        whitened += self.rng.standard_normal(len(whitened))
        drawn = blas.dtbsv(len(root) - 1, root, whitened, lower=True, trans=1, overwrite_x=True)
        self.factors[:] = drawn.reshape(self.factors.shape)

    def sweep(self) -> None:
        self.draw_observation_equation()
        self.draw_factor_equation()
        self.draw_factors()
