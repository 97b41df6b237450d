from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from windscen.demo.synthetic import red_noise
from windscen.errors import CannotFit
from windscen.models.short import calibration, dependence, error_distribution
from windscen.models.short.cases import Cases

LEADS = 24


def noise(rng, issues, memory=6):
    return red_noise(rng, (issues * LEADS,), memory).reshape(issues, LEADS)


def cases(signal, observed, spread=None, ceiling=np.inf):
    unknown, past = np.full(len(signal), np.nan), np.vstack([observed[:-1], np.full(LEADS, np.nan)])
    spread = np.zeros_like(signal) if spread is None else spread
    return Cases(signal, spread, [], 24 * np.arange(len(signal)), 1, unknown, unknown, past, ceiling)


def fit(own):
    return calibration.around(own, *calibration.regress(own))


def draw(model, count=4000, own_seed=1):
    weights = np.random.default_rng(0).standard_normal((count, len(model.dependence.loadings)), np.float32)
    own = np.random.default_rng(own_seed).standard_normal((count, 2, LEADS), np.float32)
    return error_distribution.values(model.quantiles[0], dependence.sample(model.dependence, weights, own))


@pytest.fixture
def rng():
    return np.random.default_rng(3)


@pytest.fixture
def signal(rng):
    return 12 + 2 * noise(rng, 400, 20)


def test_bias_by_level_and_hour_and_spread_by_lead_are_recovered(rng, signal):
    mean, deviation = 1 + 0.8 * signal + np.sin(2 * np.pi * np.arange(LEADS) / 24), np.linspace(0.5, 1.5, LEADS)
    observed = mean + deviation * noise(rng, 400)
    drawn = np.array([draw(fit(cases(signal[:end], observed[:end])), 1000) for end in range(393, 401)])
    assert abs(drawn.mean(1) - mean[-8:]).mean() < 0.2
    assert drawn.std(1).mean(0) == pytest.approx(deviation, rel=0.2)


def test_the_members_spread_is_used_only_where_it_tells(rng, signal):
    spread, error = rng.uniform(0.5, 2, (400, 1)) * np.ones(LEADS), noise(rng, 400)

    def wide_over_narrow(observed):
        today = [np.vstack([spread[:-1], np.full(LEADS, size)]) for size in (1.8, 0.6)]
        wide, narrow = (draw(fit(cases(signal, observed, own))).std(0).mean() for own in today)
        return wide / narrow

    assert wide_over_narrow(signal + spread * error) == pytest.approx(3, rel=0.2)
    assert wide_over_narrow(signal + error) == pytest.approx(1, abs=0.15)


def test_sites_keep_the_correlation_of_their_errors(rng, signal):
    shared = noise(rng, 400)
    models = [fit(cases(signal, signal + 0.8 * shared + 0.6 * noise(rng, 400))) for _ in range(2)]
    first, second = (drawn - drawn.mean(0) for drawn in (draw(models[0], own_seed=1), draw(models[1], own_seed=2)))
    assert np.corrcoef(first.ravel(), second.ravel())[0, 1] == pytest.approx(0.64, abs=0.07)


@pytest.mark.parametrize("missing", [0, 0.3])
def test_ramps_are_those_of_the_errors_however_many_hours_are_missing(rng, signal, missing):
    error = noise(rng, 400, 12)
    observed = np.where(rng.random(error.shape) < missing, np.nan, signal + error)
    drawn = draw(fit(cases(signal, observed)))
    assert np.diff(drawn).std(0).mean() / drawn.std(0).mean() == pytest.approx(np.diff(error).std(), rel=0.15)


def test_restless_errors_give_heavy_tailed_ramps(rng, signal):
    slow, fast = noise(rng, 400, 30), rng.standard_normal(signal.shape)

    def kurtosis(size):
        drawn = draw(fit(cases(signal, signal + slow + 0.3 * fast * size)))
        return np.median(stats.kurtosis(np.diff(drawn, 2)))

    assert kurtosis(1) < 0.5
    assert kurtosis(np.exp(0.7 * noise(rng, 400, 3))) > 1.5


def test_an_hour_never_observed_follows_its_observed_neighbour(rng, signal):
    drawn = draw(fit(cases(signal, np.where(np.arange(LEADS) == 12, signal + noise(rng, 400), np.nan))))
    assert np.corrcoef(drawn[:, 12], drawn[:, 13])[0, 1] > 0.75


def test_a_share_stays_within_its_bounds_and_can_sit_on_them(rng, signal):
    signal[-1] = np.linspace(6, 18, LEADS)
    drawn = draw(fit(cases(signal, ((signal + noise(rng, 400) - 9) / 6).clip(0, 1), ceiling=1.0)))
    assert (drawn.min(), drawn.max()) == (0, 1)
    assert np.median(drawn[:, [0, -1]], axis=0) == pytest.approx([0, 1], abs=0.02)


def test_fewer_issues_than_hours_still_give_full_rank(rng, signal):
    drawn = draw(fit(cases(signal[:21], signal[:21] + noise(rng, 21))))
    assert np.linalg.eigvalsh(np.corrcoef(drawn.T)).min() > 0.005


@pytest.mark.parametrize("flat", ["signal", "observed"])
def test_a_series_that_never_moves_is_no_trouble(rng, signal, flat):
    whole = cases(signal[:40], (0.5 + 0.1 * noise(rng, 40)), ceiling=1.0)
    drawn = draw(fit(replace(whole, **{flat: getattr(whole, flat) * 0})))
    assert drawn.mean() == pytest.approx(0.5 if flat == "signal" else 0, abs=0.05)


def test_too_short_a_record_is_refused(signal):
    with pytest.raises(CannotFit, match="19 past issues"):
        fit(cases(signal[:20], signal[:20]))
