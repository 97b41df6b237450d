import numpy as np
import pytest
import scoringrules
from scipy.spatial import distance

from windscen.models.short import baselines, reserve, verification


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def test_crps_is_the_closed_form_for_a_normal(rng):
    seen = np.array([0.0, 3.0, np.nan, -6.0])
    scores = verification.score(2 * rng.standard_normal((20_000, 4)), seen)
    assert np.allclose(scores["crps"], scoringrules.crps_normal(seen, 0, 2), rtol=0.02, equal_nan=True)
    assert np.array_equal(scores["covered"], [1, 1, np.nan, 0], equal_nan=True)
    assert list(scores["rank"][[1, 3]]) == [9, 0]


def test_one_path_scores_its_plain_errors(rng):
    scores = verification.score(np.array([[1.0, 5.0]]), np.array([4.0, 4.0]))
    assert scores["crps"] == pytest.approx([3, 1])
    assert scores["energy"] == pytest.approx(np.sqrt((9 + 1) / 2))
    assert scores["variogram"] == pytest.approx(2 * (np.sqrt(4) - 0) ** 2 / 2**2)


def test_the_energy_score_is_near_its_definition(rng):
    paths, seen = rng.standard_normal((2000, 6)), rng.standard_normal(6)
    exact = np.linalg.norm(paths - seen, axis=1).mean() - distance.pdist(paths).mean() / 2
    assert verification.score(paths, seen)["energy"] == pytest.approx(exact / np.sqrt(6), rel=0.03)


def test_ranks_are_flat_though_half_the_values_tie_at_zero(rng):
    values = rng.standard_normal((100, 5000)).clip(0)
    ranks = verification.score(values[1:], values[0], rng.random(values.shape[1]))["rank"].astype(int)
    assert np.bincount(ranks) / 5000 == pytest.approx(np.full(10, 0.1), abs=0.015)


def test_a_ratio_counts_only_the_cases_both_have(rng):
    ratio, low, _ = verification.ratio_interval(np.array([1, 3, 90, np.nan]), np.array([2, 6, np.nan, 70]), rng)
    assert ratio == 0.5
    assert np.isnan(low)


def test_the_interval_holds_the_true_ratio_about_as_often_as_it_says(rng):
    found = [verification.ratio_interval(rng.gamma(4, 0.8, 100), rng.gamma(4, 1, 100), rng) for _ in range(200)]
    assert 0.88 < np.mean([low < 0.8 < high for _, low, high in found]) < 0.99


def test_analogs_are_what_followed_the_nearest_forecasts(rng):
    signal = np.vstack([np.arange(3000.0).reshape(-1, 3), [0, 1500, np.nan]])
    drawn = baselines.analogs(signal, np.vstack([-signal[:-1], np.full(3, np.nan)]), rng, 4000)
    assert (drawn[:, :2].max(0).tolist(), drawn[:, :2].min(0).tolist()) == ([0, -1400], [-199, -1599])
    assert np.isnan(drawn[:, 2]).all()


def test_upward_reserve_covers_wind_that_falls_short():
    power = np.interp(np.arange(101), [0, 50, 100], [0, 100, 110])[:, None]  # far to fall, little to gain
    up, down = reserve.requirement(power, 0.05)
    assert (up[0], down[0]) == pytest.approx((90, 9))


def test_ramps_are_counted_where_they_end():
    falls, rises = reserve.large_ramps(np.array([[50.0, 44, 38, 38, 60]]), 2, 10)
    assert (np.flatnonzero(falls).tolist(), np.flatnonzero(rises).tolist()) == ([2], [4])
