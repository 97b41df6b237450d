"""Limited hours, short records and borrowed errors, against parameters that are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from tests.models.short.test_calibration import LEADS, cases, fit, noise
from windscen.models.short import borrowed_errors, dependence
from windscen.models.short.borrowed_errors import ErrorSizes, Evidence
from windscen.models.short.error_distribution import SCORES


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def test_limited_hours_as_lower_bounds_recover_the_available_power(rng):
    signal = (0.5 + 0.12 * noise(rng, 340, 20)).clip(0.1, 0.9)
    available = signal + 0.1 * noise(rng, 340)
    limit = np.where(rng.random((340, 1)) < 0.8, rng.uniform(0.35, 0.7, (340, 1)), np.inf)
    held = available > limit
    free_only = replace(cases(signal, np.where(held, np.nan, available), ceiling=1.0), later=39)

    def bias_and_deviation(own):
        quantiles = fit(own).quantiles
        low, median, high = (quantiles[..., abs(SCORES - score).argmin()] for score in (-1, 0, 1))
        return (median - signal[300:]).mean(), (high - low).mean() / 2

    bounded = replace(free_only, at_least=np.where(held, limit, np.nan))
    assert bias_and_deviation(bounded) == pytest.approx((0, 0.1), abs=0.01)
    assert bias_and_deviation(free_only)[0] < -0.01
    assert bias_and_deviation(replace(free_only, observed=np.minimum(available, limit)))[0] < -0.04


def test_a_fit_serves_later_issues_without_learning_from_them(rng):
    signal = 12 + 2 * noise(rng, 110, 20)
    observed = signal + noise(rng, 110)

    def quantiles(later_signal, later_observed):
        whole = cases(np.vstack([signal[:103], later_signal]), observed)
        return fit(replace(whole, observed=np.vstack([observed[:102], later_observed]), later=9)).quantiles

    same, other = quantiles(signal[103:], observed[102:]), quantiles(signal[103:] + 5, observed[102:] - 5)
    assert np.array_equal(same[:3], other[:3])
    assert not np.allclose(same[3], other[3], atol=1)
    assert np.allclose(same[0], fit(cases(signal[:101], observed[:101])).quantiles[0], atol=1e-3)


def correlation(first, second):
    return (first.loadings * second.loadings).sum(0).mean()


@pytest.mark.parametrize("truth", [0, 0.64])
def test_a_short_record_keeps_its_correlation_with_long_ones(rng, truth):
    shared = noise(rng, 400)
    first, second, young = (truth**0.5 * shared + (1 - truth) ** 0.5 * noise(rng, 400) for _ in range(3))
    young[:-30] = np.nan
    first, second, young = (dependence.fit(scores, np.ones_like(scores)) for scores in (first, second, young))
    assert correlation(young, first) < 0.2
    mended = dependence.extended(young, [first.loadings, second.loadings])
    assert correlation(mended, first) == pytest.approx(truth, abs=0.13)
    assert (mended.loadings**2).sum(0) + mended.own_deviation**2 == pytest.approx(np.ones(LEADS), abs=1e-4)
    newcomer = dependence.like_mates([first.loadings, second.loadings], 0.85, 0.3)
    assert correlation(newcomer, first) == pytest.approx(truth, abs=0.07)


@pytest.mark.parametrize("days", [0, 3, 15])
def test_borrowed_bands_hold_over_sites_whose_biases_are_unknown(rng, days):
    prior, inside, widths = borrowed_errors.WIND, [], []
    hours = np.arange((days + 1) * LEADS).reshape(-1, LEADS)
    guess = np.full(hours.shape, 9.0)
    for bias in rng.normal(0, prior.bias_deviation, 300):
        observed = (3 + bias + prior.noise * noise(rng, days + 1)) ** 2
        own = borrowed_errors.evidence(guess[:-1], observed[:-1], hours[:-1], np.inf)
        model = borrowed_errors.marginals(guess[-1], borrowed_errors.update(prior, own) if own else prior, np.inf)
        low, high = borrowed_errors.values(model.as_noise(), special.ndtri([[0.05], [0.95]]), np.float32(0))
        inside.append((low < observed[-1]) & (observed[-1] < high))
        widths.append(model.bias_deviation)
    assert np.mean(inside) == pytest.approx(0.9, abs=0.03)
    assert (np.mean(widths) < 0.5 * prior.bias_deviation) == (days == 15)


def test_many_lenders_outweigh_the_built_in_model():
    lenders = [Evidence(days=100, bias=bias, variance=0.1**2) for bias in np.tile([0.45, 0.55], 500)]
    found = borrowed_errors.borrow(ErrorSizes(0, 0.2, 0.4), lenders)
    assert (found.bias, found.bias_deviation, found.noise) == pytest.approx((0.5, 0.05, 0.1), abs=0.01)
