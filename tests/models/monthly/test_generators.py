import re

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from tests.studies.monthly.real_months import printed_moments
from tests.support import real
from windscen.demo.synthetic import red_noise
from windscen.models.common.point_scores import forecast_scores
from windscen.models.monthly import (
    convergence,
    factor_chain,
    factor_model,
    factor_moves,
    memoryless,
    regimes,
    shared_weights,
    skewed,
    transfer,
)

SCORES = special.ndtri((np.arange(200_000) + 0.5) / 200_000)


def lognormal(scores, skewness):
    return skewed.lognormal(scores, skewed.lognormal_variation(skewness))


@pytest.mark.parametrize("law", [skewed.weibull, lognormal])
@given(st.floats(-1.0, 1.5))
def test_skewed_laws_have_the_moments_asked_for(law, skewness):
    values = law(SCORES, np.array(skewness))
    assert (values.mean(), values.std(), stats.skew(values)) == pytest.approx((0, 1, skewness), abs=0.02)


def test_newave_method_has_the_moments_that_newave_prints():
    history, printed = printed_moments()
    model = memoryless.fit(history.ravel())
    assert np.allclose([model.mean, model.deviation, model.skewness], printed, atol=0.02)


def test_newave_method_matches_newaves_own_scenarios():
    lines = real("decks/newave_outputs/vento.out").read_text("latin-1").splitlines()
    theirs = np.array([line.split()[1:13] for line in lines if re.match(r" *\d+( +\d+\.\d+){13}", line)], float)[:2000]
    weights = shared_weights.draw(np.random.default_rng(0), 6000, 12, theirs.size, 0)
    ours = memoryless.sample(memoryless.fit(theirs.ravel()), weights)
    levels = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99]
    assert (
        np.median(abs(np.quantile(ours, levels, axis=0) - np.quantile(theirs, levels, axis=0)) / theirs.std(0)) < 0.04
    )
    assert max(abs(np.corrcoef(own.T).diagonal(1)).max() for own in (ours, theirs)) < 0.06


@pytest.mark.parametrize("autoregression", [[[0.7], [-0.3]], [[0.5, 0.3], [0.9, -0.4]]])
def test_gibbs_recovers_known_parameters(autoregression):
    rng, truth, month = np.random.default_rng(0), np.array(autoregression), np.arange(900) % 12
    loadings = np.array([[1, 0], [0.5, 1], [0.8, -0.6], [-0.4, 0.7], [1.2, 0.3], [0.2, -1.0]])
    factors = factor_model.factor_paths(
        truth[None], np.zeros((1, *truth.shape)), rng.normal(0, [0.6, 0.4], (1, 900, 2))
    )[0]
    values = 7 + np.cos(month * np.pi / 6)[:, None] + factors @ loadings.T + rng.normal(0, 0.2, (900, 6))
    start = factor_model.highest_mode(values, month, 2, rng).factors
    draws = factor_model.run_chain(values, month, start, truth.shape[1], rng, 1200, 400, 2)
    assert np.allclose(draws.coefficients.mean(0)[:, 12:], loadings, atol=0.08)
    assert np.allclose(draws.coefficients.mean(0)[:, [0, 6]], [7, 1], atol=0.3)
    assert np.allclose(draws.autoregression.mean(0), truth, atol=0.09)
    assert np.allclose(np.sqrt(draws.shock_variance).mean(0), [0.6, 0.4], rtol=0.08)
    assert np.allclose(np.sqrt(draws.noise_variance).mean(0), 0.2, rtol=0.12)
    assert all(factor_chain.is_stationary(one).all() for one in draws.autoregression)


def log_density(chain):
    """The log posterior with the factors integrated out, up to a constant and the flattest priors."""
    root, whitened = chain._factor_posterior()
    left = chain.anomalies - chain.terms @ (chain.coefficients - chain.climate)[:, : factor_chain.SEASONAL_TERMS].T
    misfit = ((left**2).sum(0) + 2 * factor_chain.PRIOR_GAMMA) @ (1 / chain.noise_variance) - whitened @ whitened
    volume = len(left) * np.log(chain.noise_variance).sum() + (len(left) - chain.p) * np.log(chain.shock_variance).sum()
    return float(-(misfit + volume) / 2 - np.log(root[0]).sum())


@pytest.mark.parametrize("order", [1, 2])
def test_the_chains_density_is_that_of_one_large_normal(order):
    rng, months = np.random.default_rng(0), 30
    terms, values = factor_model.seasonal_terms(np.arange(months) % 12), rng.normal(7, 0.5, (months, 4))
    climate = np.linalg.lstsq(terms, values)[0]
    chain = factor_chain.Chain(values - terms @ climate, climate, terms, values[:, :2], order, rng)
    gaps = []
    for iteration in range(4):
        factor_moves.step(chain, iteration)
        seasonal, loadings = np.split(chain.coefficients, [12], axis=1)
        covariance = np.kron(np.eye(months), np.diag(chain.noise_variance))
        for lags, shock, loading in zip(chain.autoregression, chain.shock_variance, loadings.T, strict=True):
            whitening = (np.eye(months) - sum(c * np.eye(months, k=-n) for n, c in enumerate(lags, 1))) / shock**0.5
            whitening[:order] = np.eye(order, months)
            covariance += np.kron(np.linalg.inv(whitening.T @ whitening), np.outer(loading, loading))
        dense = stats.multivariate_normal.logpdf((values - terms @ seasonal.T).ravel(), cov=covariance)
        gaps.append(log_density(chain) - dense + (0.01 / chain.noise_variance).sum())
    assert np.ptp(gaps) < 1e-6


def test_chains_agree_where_groups_of_twins_compete_for_the_factors():
    rng, month = np.random.default_rng(0), np.arange(120) % 12
    groups = np.repeat(0.5 * rng.standard_normal((120, 6)), [5, 4, 3, 3, 3, 3], axis=1)
    values = 7 + np.column_stack([groups + rng.normal(0, 0.02, groups.shape), rng.normal(0, 1, 120)])
    mode = factor_model.highest_mode(values, month, 2, rng)
    assert sorted(np.searchsorted([5, 9], mode.order[:2], "right")) == [0, 1]
    chains = [factor_model.run_chain(values[:, mode.order], month, mode.factors, 1, rng, 900, 300, 2) for _ in range(4)]
    predictive = np.array([factor_model.predictive_quantities(chain, np.arange(3)) for chain in chains])
    assert convergence.r_hat(predictive).max() < 1.1


def test_the_extra_steps_leave_the_posterior_of_plain_gibbs_sweeps():
    rng, month = np.random.default_rng(0), np.arange(72) % 12
    loadings = np.vstack([[[1, 0], [0.5, 1]], rng.normal(0, 0.7, (6, 2))])
    values = red_noise(rng, (2, 72), 1).T @ loadings.T + rng.normal(0, 0.3, (72, 8))
    terms = factor_model.seasonal_terms(month)
    climate = np.linalg.lstsq(terms, values)[0]

    def summary(step, iterations):
        chain, kept = factor_chain.Chain(values - terms @ climate, climate, terms, values[:, :2], 1, rng), []
        for _ in range(iterations):
            step(chain)
            kept.append([*np.log(chain.shock_variance), *chain.coefficients[1:4, 12], *chain.coefficients[2:4, 13]])
        return np.quantile(kept[200:], [0.25, 0.5, 0.75], axis=0)

    plain = summary(factor_chain.Chain.sweep, 12_000)
    moved = summary(lambda chain: factor_moves.step(chain, 0), 2500)
    assert (abs(moved - plain) < 0.25 * (plain[2] - plain[0])).all()


def test_chains_agree_on_hundreds_of_sites_with_little_noise():
    rng, month = np.random.default_rng(0), np.arange(96) % 12
    values = 8 + 0.4 * red_noise(rng, (2, 96), 1).T @ rng.uniform(0, 1, (2, 400)) + rng.normal(0, 0.01, (96, 400))
    mode = factor_model.highest_mode(values, month, 2, rng)
    chains = [factor_model.run_chain(values[:, mode.order], month, mode.factors, 1, rng, 700, 200, 1) for _ in range(3)]
    predictive = np.array([factor_model.predictive_quantities(chain, np.arange(3)) for chain in chains])
    assert convergence.r_hat(predictive).max() < 1.08
    assert max(chain.autoregression.mean(0).max() for chain in chains) < 0.7, "no factor carries the mean wind"


def test_convergence_figures_on_chains_of_known_memory():
    chains, keep = red_noise(np.random.default_rng(0), (4, 5000), 5), np.exp(-1 / 5)
    assert convergence.effective_size(chains) == pytest.approx(20_000 * (1 - keep) / (1 + keep), rel=0.15)
    assert convergence.r_hat(chains) < 1.01 < 1.1 < convergence.r_hat(chains + np.arange(4)[:, None])


def test_scores_of_a_case_worked_by_hand():
    scores = forecast_scores(np.array([5.0, 4, 5]), np.array([4.0, 5, 4]))
    assert list(scores.values())[:4] == pytest.approx([1, 1, 70 / 3, -10])
    assert (scores["theil_u1"], scores["theil_u2"]) == pytest.approx((1 / (19**0.5 + 22**0.5), 1))


def test_lines_and_the_shared_line_test_match_statsmodels():
    rng = np.random.default_rng(0)
    wind = rng.uniform(5, 10, 100)
    power = -0.3 + np.array([[0.1], [0.101]]) * wind + rng.normal(0, 0.03, (2, 100))
    x, year = np.tile(wind, 2), np.repeat([0, 1], 100)
    pooled = sm.OLS(power.ravel(), sm.add_constant(x)).fit()
    apart = sm.OLS(power.ravel(), sm.add_constant(np.column_stack([x, year, x * year]))).fit()
    line = transfer.fit_line(wind, power)
    assert (line.intercept, line.slope, line.r2) == pytest.approx((*pooled.params, pooled.rsquared))
    assert transfer.same_line_p_value(wind, power) == pytest.approx(apart.compare_f_test(pooled)[1])
    assert np.isnan(transfer.fit_piecewise(wind, power).break_speed)
    bent = transfer.fit_piecewise(wind, (power + 3 * line(wind)) / 4 - 0.09 * np.maximum(wind - 8, 0))
    assert (bent.break_speed, 10 * bent.slope_above) == pytest.approx((8, 0.1), abs=0.25)


def test_three_regimes_are_found():
    rng = np.random.default_rng(0)
    series = np.repeat(rng.standard_normal((3, 200)), [6, 4, 2], axis=0) + 0.2 * rng.standard_normal((12, 200))
    labels, advice = regimes.cluster(np.corrcoef(series), None)
    assert (advice.suggested, list(labels)) == (3, [0] * 6 + [1] * 4 + [2] * 2)


def test_wind_complexes_within_a_regime_are_not_suggested_as_regimes():
    rng = np.random.default_rng(0)
    complexes = np.repeat(rng.standard_normal((2, 300)), 3, axis=0) + 0.2 * rng.standard_normal((6, 300))
    farms = np.repeat(complexes, 5, axis=0) + 0.001 * rng.standard_normal((30, 300))
    labels, advice = regimes.cluster(np.corrcoef(farms), None)
    assert (advice.suggested, max(advice.silhouette, key=advice.silhouette.get) > 2) == (2, True)
    scores = stats.zscore(farms, axis=1)
    assert advice.explained[2] == pytest.approx(
        np.mean([scores[labels == own].mean(0).var() for own in labels]), abs=1e-3
    )
