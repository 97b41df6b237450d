import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats
from statsmodels.stats.correlation_tools import corr_clipped

from tests.support import real
from windscen.demo.synthetic import red_noise
from windscen.errors import CannotFit
from windscen.models.common import correlation
from windscen.models.short import gamlss, nataf, short_paper


def test_gamlss_recovers_known_curves():
    hours = np.arange(72)
    scale, shape = 8 + 2 * np.sin(hours / 4), np.exp(1.5 + 0.5 * np.cos(hours / 12))
    path = gamlss.fit(scale * np.random.default_rng(0).weibull(shape, (60, 72)), hours)
    assert abs(path.scale / scale - 1).mean() < 0.02
    assert abs(path.shape / shape - 1).mean() < 0.06


def test_aic_is_scipys_deviance_plus_twice_the_degrees_of_freedom():
    speeds = 8 * np.random.default_rng(1).weibull(5, (5, 48))
    speeds[0, 30:] = np.nan
    path = gamlss.fit(speeds, np.arange(48))
    deviance = -2 * np.nansum(stats.weibull_min.logpdf(speeds, path.shape, scale=path.scale))
    assert path.aic == pytest.approx(deviance + 2 * (path.scale_df + path.shape_df))


def test_search_is_near_the_best_of_a_grid():
    hours = np.arange(48)
    speeds = (8 + 2 * np.sin(hours / 4)) * np.random.default_rng(2).weibull(6, (5, 48))
    grid = [gamlss.fit(speeds, hours, (a, b)).aic for a in range(2, 14) for b in range(0, 16, 2)]
    assert gamlss.fit(speeds, hours).aic < min(grid) + 1


def test_gamlss_agrees_with_r():
    members = pd.read_csv(real("berlin_ensemble/gamlss_input.csv"))
    for issue, reference in pd.read_csv(real("berlin_ensemble/gamlss_reference.csv")).groupby("issue"):
        speeds = members[members.issue == issue].pivot(index="member", columns="lead_h", values="wind_speed")
        path = gamlss.fit(speeds.to_numpy(), speeds.columns.to_numpy())
        assert np.median(abs(path.scale / reference.scale_best - 1)) < 0.005
        assert np.median(abs(path.shape / reference.shape_best - 1)) < 0.03
        assert path.aic == pytest.approx(reference.aic_best.iloc[0], abs=1.5)


def test_nataf_matches_the_closed_form_for_lognormals():
    sigma = np.array([0.3, 0.8])
    solved = nataf.normal_correlation(np.array([[1, 0.6], [0.6, 1]]), lambda z: np.exp(sigma * z))
    assert solved[0, 1] == pytest.approx(np.log1p(0.6 * np.sqrt(np.expm1(sigma**2).prod())) / sigma.prod(), abs=1e-6)


def test_nataf_satisfies_the_double_integral_for_weibulls():
    shape = np.array([1.2, 9.0])
    rho = nataf.normal_correlation(np.array([[1, 0.7], [0.7, 1]]), lambda z: nataf.weibull_from_normal(z, 1, shape))[
        0, 1
    ]
    z = np.linspace(-7, 7, 701)
    first, second = (stats.weibull_min(k) for k in shape)
    x, y = ((law.isf(stats.norm.sf(z)) - law.mean()) / law.std() for law in (first, second))
    density = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).pdf(np.dstack(np.meshgrid(z, z, indexing="ij")))
    assert integrate.simpson(integrate.simpson(np.outer(x, y) * density, x=z), x=z) == pytest.approx(0.7, abs=1e-4)


@given(st.integers(0, 10_000), st.integers(2, 12))
def test_any_symmetric_matrix_is_repaired_to_a_correlation(seed, size):
    matrix = np.triu(np.random.default_rng(seed).uniform(-1, 1, (size, size)), 1)
    matrix += matrix.T + np.eye(size)
    factor = correlation.factor(matrix)
    repaired = factor @ factor.T
    assert np.allclose(repaired.diagonal(), 1)
    # No valid matrix is nearer than the size of the negative eigenvalues, and a valid one stays as it is.
    least = np.linalg.norm(np.linalg.eigvalsh(matrix).clip(max=0))
    assert np.linalg.norm(repaired - matrix) <= 2 * least + 1e-6


def test_a_repair_agrees_with_statsmodels():
    matrix = np.array([[1, 0.9, 0.7], [0.9, 1, -0.2], [0.7, -0.2, 1]])
    assert np.linalg.eigvalsh(matrix).min() < -0.1
    factor = correlation.factor(matrix)
    assert np.allclose(factor @ factor.T, corr_clipped(matrix), atol=1e-6)


def test_pairwise_correlation_matches_pandas():
    rng = np.random.default_rng(0)
    rows = red_noise(rng, (200, 6), 5)
    rows[rng.random(rows.shape) < 0.2] = np.nan
    assert np.allclose(correlation.pairwise(rows), pd.DataFrame(rows).corr())


def test_scenarios_keep_marginals_and_correlation():
    marginals = short_paper.Marginals(np.linspace(5, 9, 12), np.linspace(1.5, 8, 12), 0, 0)
    target = short_paper.decaying_correlation(0.85, 12)
    drawn = short_paper.sample(short_paper.fit(marginals, target), np.random.default_rng(0), 40_000)
    assert abs(np.corrcoef(drawn.T) - target).max() < 0.015
    assert stats.kstest(drawn[:, 0], stats.weibull_min(1.5, scale=5).cdf).pvalue > 0.01


@given(
    st.integers(0, 10_000), st.integers(1, 6), st.integers(1, 30), st.floats(0, 0.9), st.sampled_from([0, 1e-3, 0.3])
)
def test_awkward_ensembles_give_sound_marginals(seed, members, hours, calm_share, spread):
    rng = np.random.default_rng(seed)
    speeds = rng.uniform(3, 10, hours) * np.exp(spread * rng.standard_normal((members, hours)))
    speeds[rng.random(speeds.shape) < calm_share] = 0
    speeds[1:, rng.integers(hours + 1) :] = np.nan
    fitted = short_paper.fit_marginals(speeds, 6)
    mean = fitted.scale * special.gamma(1 + 1 / fitted.shape)
    assert np.all((mean > 0) & (mean < 3 * max(np.nanmax(speeds), 1)))


def test_an_empty_ensemble_cannot_be_fitted():
    with pytest.raises(CannotFit):
        short_paper.fit_marginals(np.full((2, 5), np.nan), 6)
