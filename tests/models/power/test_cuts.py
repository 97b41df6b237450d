"""The model of the cuts, against a process whose laws are known."""

import numpy as np
import pytest
import scoringrules
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from windscen.demo.synthetic import red_noise
from windscen.models.power import cut_dependence, cut_paths, cut_scores, cuts, lost_power
from windscen.models.power.cuts import Calendar, History

SITES, HOURS = 6, 24 * 400
TOGETHER, MEMORY_H = 0.6, 4.5


@pytest.fixture(scope="module")
def history():
    rng, calendar = np.random.default_rng(3), Calendar(np.arange(HOURS) + 24 * 19_000)
    available = special.expit(0.8 * red_noise(rng, (HOURS,), 30) + 0.6 * red_noise(rng, (SITES, HOURS), 10))
    common, own = red_noise(rng, (HOURS,), MEMORY_H), red_noise(rng, (SITES, HOURS), MEMORY_H)
    pressure = 2 * calendar.daylight + 3 * available.mean(0) + 0.8 * (calendar.weekday == 6) - 3
    share = (0.3 * (pressure + np.sqrt(TOGETHER) * common + np.sqrt(1 - TOGETHER) * own)).clip(0, 1)
    return History(calendar, np.full((SITES, HOURS), 100.0), available, share, np.ones(SITES, bool))


@pytest.fixture(scope="module")
def fitted(history):
    model = cuts.fit(history)
    bands = cuts.bands_of(model, history)
    return model, cut_dependence.fit(model, history, bands), bands


def test_the_hidden_correlations_are_recovered(fitted):
    dependence, lags = fitted[1], np.array([1, 3, 6, 48])
    between_sites = (dependence.loadings @ dependence.loadings.T)[~np.eye(SITES, dtype=bool)]
    assert np.allclose(between_sites, TOGETHER, atol=0.08)
    assert np.allclose(dependence.autocorrelation(lags), np.exp(-lags / MEMORY_H), atol=0.06)


def test_drawn_series_have_the_stated_persistence():
    dependence = cut_dependence.Dependence(np.zeros((1, 1)), 3.0, np.array([0.4, 0.3, 0.2, 0.1]))
    drawn = cut_dependence.series(dependence, np.random.default_rng(0), 1000, Calendar(np.arange(480)))
    lags = np.array([0, 1, 6, 24, 36, 200])
    found = [(drawn[:, lag:] * drawn[:, : 480 - lag]).mean() for lag in lags]
    assert np.allclose(found, dependence.autocorrelation(lags), atol=0.03)


def test_drawn_cuts_are_as_likely_and_as_deep_as_the_fitted_ones(history, fitted):
    model, dependence, bands = fitted
    scores = cut_dependence.series(dependence, np.random.default_rng(0), 30, history.calendar)
    drawn, seen, power = (
        cut_paths.hourly_shares(model, 0, bands[0], scores),
        history.share_lost[0],
        history.available[0],
    )
    calendar = history.calendar
    for hours in (calendar.daylight > 0.5, calendar.daylight == 0, calendar.weekday == 6, power > 0.6):
        assert np.isclose((drawn * power)[:, hours].mean(), (seen * power)[hours].mean(), rtol=0.12)
        assert np.isclose((drawn[:, hours] > 0.02).mean(), (seen[hours] > 0.02).mean(), atol=0.03)


def test_a_usual_month_loses_the_fitted_share_and_a_windy_one_more(history, fitted):
    link = cut_paths.link_to_fleet(history, np.arange(SITES), seasons=True)
    assert np.allclose([link.slope, link.deviation], [1, 0], atol=1e-4)
    table = cut_paths.monthly_table(*fitted[:2], history, 0, link)
    scores = np.random.default_rng(0).standard_normal((500, 12))
    usual, windy = (cut_paths.monthly_shares(table, np.arange(12), np.full(12, one), scores) for one in (1.0, 1.25))
    assert np.isclose(usual.mean(), np.average(history.share_lost[0], weights=history.available[0]), rtol=0.06)
    assert (windy > usual).all()


def test_a_biased_power_model_is_matched_to_the_fitted_period(history):
    calendar, available = history.calendar, history.available[0]
    size = np.where(calendar.hour_of_day < 12, 110.0, 80.0)
    assert np.allclose(cut_paths.matching_size(history, 0, calendar, size * available), size)


def test_the_model_beats_the_hour_of_day_on_later_months(history):
    model, baseline = cut_scores.on_later_months(history).scores[:3].T
    assert (model < baseline).all()
    assert cut_scores.on_later_months(history.during(slice(24 * 30))) is None


def test_crps_is_that_of_scoringrules():
    rng = np.random.default_rng(0)
    values, observed = np.sort(rng.random((20, 9))), rng.random(20)
    assert np.allclose(cut_scores.crps(values, observed), scoringrules.crps_ensemble(observed, values, estimator="nrg"))


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0.01, 1)), min_size=1, max_size=50), st.integers(1, 64))
def test_equal_parts_ascend_and_keep_the_mean(pairs, count):
    values, weight = np.array(pairs).T
    parts = cuts.equal_parts(values, weight, count)
    assert np.isclose(parts.mean(), np.average(values, weights=weight)) and (np.diff(parts) > -1e-9).all()


@pytest.mark.parametrize(("level", "binds"), [(0.2, True), (1.0, False)])
def test_only_a_limit_that_binds_loses_energy(level, binds):
    rng, steps = np.random.default_rng(0), np.arange(6000)
    guide = rng.uniform(0.05, 0.8, len(steps))
    available, limited = (guide + 0.08 * rng.standard_normal(len(steps))).clip(0, 0.9), steps // 48 % 3 == 0
    limit = np.where(limited, level, np.nan)
    power = np.fmin(available, limit)
    lost = lost_power.estimate(lost_power.Steps(power, limited, limit, steps // 1440, steps % 48 / 2, guide[None]))
    assert (lost[~limited] == 0).all() and (lost >= 0).all()
    assert np.isclose(lost.sum(), (available - power).sum(), rtol=0.03, atol=0.005 * available[limited].sum())
    assert (lost.sum() > 100) == binds
