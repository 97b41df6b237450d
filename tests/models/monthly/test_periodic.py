import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks import later_months
from tests.support import real
from windscen.demo.synthetic import red_noise
from windscen.models.monthly import memoryless, periodic, shared_weights, skewed


def draw(histories, months=36, count=6000, floor=None):
    chance = periodic.Chance.draw(np.random.default_rng(0), count, months, histories.shape[1], periodic.LINGERING)
    return np.array([periodic.sample(periodic.fit(own, floor=floor), chance) for own in histories])


def persistent_histories(months=600):
    rng, month = np.random.default_rng(1), np.arange(months)
    anomalies = 0.8 * red_noise(rng, (months,), 3) + 0.6 * red_noise(rng, (2, months), 2)
    skewed_anomalies = skewed.lognormal(anomalies, skewed.lognormal_variation(np.array(0.8)))
    return 7 + np.sin(month * np.pi / 6) + (0.5 + 0.2 * np.cos(month * np.pi / 6)) * skewed_anomalies


@pytest.mark.parametrize("cut", [0, 5])
def test_a_long_record_gives_back_its_moments_persistence_and_correlation(cut):
    history = persistent_histories()[:, cut:]
    drawn, years = draw(history)[..., -12:], history[:, 12 - cut :].reshape(2, -1, 12)
    assert np.allclose(drawn.mean(1), years.mean(1), rtol=0.01)
    assert np.allclose(drawn.std(1), years.std(1), rtol=0.12)
    assert 0.5 < stats.skew(drawn, 1).mean() / stats.skew(years, 1).mean() < 1
    assert drawn.mean(2).std(1) == pytest.approx(years.mean(2).std(1), rel=0.12)
    made, past = (np.corrcoef((own - own.mean(1, keepdims=True)).reshape(2, -1))[0, 1] for own in (drawn, years))
    assert made == pytest.approx(past, abs=0.03)


def test_par_starts_from_the_last_months_and_newave_forgets_them():
    history = persistent_histories()[:1]
    history[0, -3:] += 1.5
    usual = history[0, ::12].mean()
    assert draw(history)[0, :, 0].mean() > usual + 0.3
    weights = shared_weights.draw(np.random.default_rng(0), 6000, 2, history.shape[1], 0)
    forgetful = memoryless.sample(memoryless.fit(history[0]), weights)
    assert forgetful[:, 0].mean() == pytest.approx(usual, abs=0.03)
    assert abs(np.corrcoef(forgetful.T)[0, 1]) < 0.04


@pytest.mark.parametrize("years", [5, 10])
def test_bands_from_a_short_record_hold_what_follows_it(years):
    series = 7 + 0.5 * red_noise(np.random.default_rng(2), (400, 12 * years + 12), 1)
    drawn, later = draw(series[:, :-12], months=12, count=400), series[:, -12:]
    for made, seen in ((drawn[..., 0], later[:, 0]), (drawn.mean(2), later.mean(1))):
        low, high = np.quantile(made, [0.05, 0.95], axis=1)
        assert 0.85 < np.mean((low < seen) & (seen < high)) < 0.96


def test_a_link_that_takes_months_to_show_is_kept_in_the_years():
    shocks = np.random.default_rng(3).standard_normal(604)
    history = 7 + 0.5 * np.array([shocks[4:], shocks[:-4]])  # the second follows the first, four months later
    past, made = history.reshape(2, -1, 12).mean(2), draw(history)[..., -12:].mean(2)
    assert np.corrcoef(made)[0, 1] == pytest.approx(np.corrcoef(past)[0, 1], abs=0.1)


def test_noise_does_not_repeat_after_the_length_of_the_record():
    rng = np.random.default_rng(0)
    noise = shared_weights.noise(rng.standard_normal(60), shared_weights.draw(rng, 4000, 120, 60, periodic.LINGERING))
    assert abs(np.corrcoef(noise[:60].ravel(), noise[60:].ravel())[0, 1]) < 0.05


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(240, 300), st.floats(0, 0.6), st.floats(0.5, 6))
def test_a_river_stays_above_its_floor_and_keeps_its_water(seed, months, spread, memory):
    seasons = 1.5 * np.sin(np.arange(months) * np.pi / 6)
    flows = 1000 * np.exp(seasons + spread * red_noise(np.random.default_rng(seed), (months,), memory))
    drawn = draw(flows[None], months=120, count=500, floor=flows.min() / 2)[0]
    assert drawn.min() >= flows.min() / 2 - 1e-6
    assert drawn[:, -60:].mean() == pytest.approx(flows[months % 12 :].mean(), rel=0.1)


@pytest.mark.parametrize("values", [np.zeros(60), np.full(60, 7.0), np.tile([0, 0, 5.0], 21), np.arange(70.0)])
@pytest.mark.parametrize("floor", [None, 0])
def test_degenerate_records_give_finite_scenarios(values, floor):
    drawn = draw(values[None], months=240, count=200, floor=floor)
    assert np.isfinite(drawn).all() and np.median(drawn) <= 2 * values.max()


@pytest.mark.parametrize("years", [10, 20])
def test_real_later_months_fall_in_the_bands_as_often_as_stated(years):
    wind = later_months.spread_over(pd.read_csv(real("brazil_monthly/wind.csv.gz"), index_col=0), 10)
    scores = later_months.scores(wind, years, step=7).loc["par"]
    assert 0.85 <= scores["band, month"] < 0.95 and 0.84 <= scores["band, year"] < 0.95
    assert scores["CRPS, month"] < 1
