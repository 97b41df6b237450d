import itertools
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.regression.linear_model import yule_walker
from statsmodels.tsa.ar_model import ar_select_order
from statsmodels.tsa.arima_process import ArmaProcess

from tests.support import real
from windscen.demo.synthetic import red_noise
from windscen.errors import CannotFit
from windscen.models.common import autoregression, calendar
from windscen.models.common.autoregression import Autoregression
from windscen.models.common.calendar import Days
from windscen.models.hourly import fleet_weather, gev, hourly_paper, persistent, reduction
from windscen.models.hourly.year_statistics import summarise

DAILY = Autoregression(np.array([0.9693781, -0.3962428, 0.1284025]), 0.4220295)  # the paper's Quadro 1
FIRST_DAY = 3652  # 1 January 1980


def histories(sites, years, own=0.06, seed=0):
    rng, hours = np.random.default_rng(seed), np.arange(int(365.25 * years + 0.8) * 24)
    shared = 0.08 * red_noise(rng, hours.shape, 30) + 0.025 * red_noise(rng, hours.shape, 4000)
    cycles = 8 + np.sin(2 * np.pi * hours / 24) + np.cos(2 * np.pi * hours / 8766)
    speeds = (cycles * (1 + shared + own * red_noise(rng, hours.shape, 6 + 10 * site)) ** 2 for site in range(sites))
    return [Days(FIRST_DAY, speed.astype("f4").reshape(-1, 24)) for speed in speeds]


def persistent_years(days, count=150):
    fleet = fleet_weather.fit([persistent.outline(one) for one in days])
    pilot, weather = (fleet_weather.sample(fleet, np.random.default_rng(seed), count) for seed in (1, 2))
    return [
        persistent.Sampler(persistent.fit(one, fleet, pilot), fleet).sample(weather) / np.float32(100) for one in days
    ]


def in_years(days):
    return days.as_years(np.unique(days.year))


@pytest.mark.parametrize("shape", [-0.7, -0.35, 0.0, 0.2])
def test_gev_fits_are_as_likely_as_scipys(shape):
    rng = np.random.default_rng(3)
    values = stats.genextreme(-shape, 0.9, 0.2).rvs((4, 300), rng)
    values[1, 200:] = np.nan
    fitted = gev.fit(values)
    for row, *own in zip(values, -fitted.shape, fitted.location, fitted.scale, strict=True):
        row = row[~np.isnan(row)]
        theirs = stats.genextreme.fit(row, -shape, loc=0.9, scale=0.2)
        assert stats.genextreme.nnlf(own, row) < stats.genextreme.nnlf(theirs, row) + 0.01
    law = stats.genextreme(-fitted.shape, fitted.location, fitted.scale)
    assert np.allclose(fitted.from_normal(np.array(1.0)), law.ppf(stats.norm.cdf(1)))
    assert np.allclose(fitted.to_normal(law.ppf(0.3)), stats.norm.ppf(0.3))


def test_the_papers_daily_model_has_unit_variance_from_the_first_day():
    assert DAILY.autocovariance()[0] == pytest.approx(1, abs=0.005)
    assert np.allclose(
        DAILY.autocovariance(), DAILY.noise_variance * ArmaProcess.from_coeffs(DAILY.coefficients).acovf(4)
    )
    pieces = autoregression.stretches(DAILY, np.random.default_rng(0), 40_000, 2)
    drawn = np.concatenate([piece.copy() for piece in itertools.islice(pieces, 2)])
    assert np.allclose(np.cov(drawn)[0], DAILY.autocovariance(), atol=0.02)


def test_drawn_noise_is_normal_and_memory_crosses_every_piece():
    white = next(autoregression.stretches(Autoregression(np.empty(0), 1.0), np.random.default_rng(0), 20_001, 3))
    assert stats.kstest(white.ravel(), "norm").pvalue > 0.01
    assert np.allclose(np.cov(white), np.eye(3), atol=0.03)
    pieces = autoregression.stretches(DAILY, np.random.default_rng(0), 4000, 7)
    drawn = np.concatenate(list(itertools.islice(pieces, 80)))
    variance, covariance = DAILY.autocovariance()[:2]
    assert np.allclose((drawn[1:] * drawn[:-1]).mean(1), covariance / variance, atol=0.1)


def test_a_part_year_does_not_tilt_the_summary():
    years = in_years(histories(1, 5)[0])
    years[-1, 2000:] = np.nan
    assert summarise(years).figures == summarise(years[:-1]).figures


def test_the_papers_hourly_model_has_unit_variance():
    table = real("../papers/hourly-scenarios.txt").read_text("utf-8").partition("Quadro 3. Estimativas")[2]
    coefficients = np.array(re.findall(r"-?\d\.\d{6}e[+-]\d\d", table)[:44], float)
    model = Autoregression(coefficients, 0.2422092)
    assert model.autocovariance()[0] == pytest.approx(1, abs=0.005)
    assert next(autoregression.stretches(model, np.random.default_rng(0), 5000, 24)).var() == pytest.approx(1, abs=0.03)


def test_order_and_coefficients_match_statsmodels():
    series = next(autoregression.stretches(DAILY, np.random.default_rng(1), 1, 3000))[:, 0].astype(float)
    fitted = autoregression.fit(series, 12)
    assert len(fitted.coefficients) == len(ar_select_order(series, 12, ic="bic").ar_lags) == 3
    coefficients, deviation = yule_walker(series, 3, method="mle", result_object=False)
    assert np.allclose([*fitted.coefficients, fitted.noise_variance], [*coefficients, deviation**2])


def test_the_papers_method_keeps_mean_and_deviation_and_jumps_at_midnight():
    (days,) = histories(1, 6)
    made = summarise(hourly_paper.sample(hourly_paper.fit(days), np.random.default_rng(0), 100) / 100).figures
    past = summarise(in_years(days)).figures
    assert made["mean"] == pytest.approx(past["mean"], rel=0.01)
    assert made["deviation"] == pytest.approx(past["deviation"], rel=0.03)
    assert made["midnight_ramp"] > 1.3 * past["midnight_ramp"]


def test_adjustment_recovers_a_mast_that_is_a_line_of_the_reanalysis():
    (days,) = histories(1, 4)
    mast = np.where(np.arange(len(days.speeds)) < 730, 1.2 * days.speeds.mean(1) + 0.5, np.nan)
    adjusted, daily = hourly_paper.adjust_to_mast(days, mast).speeds, days.speeds.mean(1, keepdims=True)
    assert np.allclose(adjusted.mean(1, keepdims=True), 1.2 * daily + 0.5, atol=1e-3)
    assert np.allclose(adjusted / adjusted.mean(1, keepdims=True), days.speeds / daily, atol=1e-4)
    mast[200:] = np.nan
    with pytest.raises(CannotFit, match="too few days"):
        hourly_paper.adjust_to_mast(days, mast)


@pytest.mark.parametrize(("sites", "years", "own"), [(3, 5, 0.06), (2, 45, 0.06), (4, 8, 1e-5), (74, 5, 0.06)])
def test_persistent_years_look_like_their_history(sites, years, own):
    days = histories(sites, years, own)
    drawn = persistent_years(days, 150 if sites < 10 else 40)
    for past, made in zip(days[:3], drawn, strict=False):
        past, made = summarise(in_years(past)).figures, summarise(made).figures
        for name, tolerance in {
            "mean": 0.01,
            "deviation": 0.03,
            "ramp": 0.05,
            "midnight_ramp": 0.1,
            "year_spread": 0.3,
        }.items():
            assert made[name] == pytest.approx(past[name], rel=tolerance), name
    assert np.mean(drawn, 0).std() == pytest.approx(np.mean([one.speeds for one in days], 0).std(), rel=0.03)


def test_gaps_and_unequal_periods_keep_the_sites_correlated():
    whole = histories(3, 8)
    holed = whole[0].speeds.copy()
    holed[np.random.default_rng(0).random(len(holed)) < 0.1] = holed[400:700] = np.nan
    drawn = persistent_years([Days(FIRST_DAY, holed), Days(FIRST_DAY + 1000, whole[1].speeds[1000:]), whole[2]], 60)
    expected = np.corrcoef([one.speeds.ravel() for one in whole])
    assert abs(np.corrcoef([years.ravel() for years in drawn]) - expected).max() < 0.04


def test_a_short_history_is_refused_with_the_reason():
    with pytest.raises(CannotFit, match=r"2\.0 years"):
        persistent.outline(histories(1, 2)[0])


def test_leap_days_fold_into_the_28th():
    assert list(calendar.day_of_year(np.array(["2020-02-29", "2020-03-01", "2020-12-31"], "M8[D]").astype(int))) == [
        58,
        59,
        364,
    ]


@pytest.mark.parametrize(("points", "published"), [(4, 0.932), (8, 0.974)])
def test_deviation_kept_matches_the_papers_table_2(points, published):
    values = np.random.default_rng(0).normal(0.72, 0.052, 2009)
    assert reduction.select(values, np.linspace(0, 1, points + 1))[1] == pytest.approx(published, abs=0.01)


@given(st.lists(st.floats(0, 5), min_size=1, max_size=40), st.sets(st.integers(1, 99), max_size=6))
def test_any_partition_keeps_the_mean(values, cuts):
    partition = np.array([0, *sorted(cuts), 100]) / 100
    assert reduction.conditional_means(np.array(values), partition) @ np.diff(partition) == pytest.approx(
        np.mean(values), abs=1e-9
    )


def test_scenarios_needed_match_the_papers_examples():
    assert [reduction.scenarios_needed(0.05, precision) for precision in (0.3, 0.2, 0.1)] == [
        pytest.approx(811, abs=1),
        1825,
        7300,
    ]
