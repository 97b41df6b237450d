import json

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import support
from windscen.models.common.calendar import MONTH_LENGTHS, MONTH_OF_DAY


@pytest.fixture(scope="module")
def space(tmp_path_factory):
    workspace = windscen.init(tmp_path_factory.mktemp("following"))
    months = pd.date_range("2010-01-01", periods=84, freq="MS")
    flows = pd.DataFrame({"post": 6, "time": months, "flow_m3s": np.random.default_rng(0).lognormal(6, 0.3, 84)})
    windscen.ingest(workspace, "reanalysis", support.reanalysis("A", "B", "C", days=7 * 365, start="2010-01-01 03:00"))
    windscen.ingest(workspace, "curves", support.table_curves("A", "B"))
    windscen.ingest(workspace, "inflows", flows)
    return workspace


@pytest.fixture(scope="module")
def months(space):
    """April 2016 to March 2019."""
    return windscen.scenarios_monthly(space, sites="A,B", fit_to="2016-03", months=36, inflows=6, n=40, name="months")


@pytest.fixture(scope="module")
def years(space, months):
    return windscen.scenarios_hourly(space, follow=months, name="years").load()


def monthly_means(run):
    daily = run.wind_speed.to_numpy().reshape(*run.wind_speed.shape[:2], 365, 24).mean(-1)
    return np.stack([daily[..., month == MONTH_OF_DAY].mean(-1) for month in range(12)], -1)


def test_years_follow_the_first_whole_year_one_for_one_with_its_inflows(months, years):
    followed = months.sel(time="2017")
    assert years.sizes["time"] == 8760 and list(years.indexes["month"]) == list(followed.indexes["time"])
    assert np.allclose(monthly_means(years), followed.wind_speed, atol=0.005)
    assert np.array_equal(years.flow_m3s, followed.flow_m3s)
    assert json.loads(years.left_out) == {"C": "not in run 'months'"}


def test_months_join_without_a_jump_and_ramps_are_as_without_following(space, years):
    free = windscen.scenarios_hourly(space, sites="A,B", n=40)
    ramps, free_ramps = (abs(np.diff(run.wind_speed.to_numpy())) for run in (years, free))
    month_ends = 24 * MONTH_LENGTHS.cumsum()[:-1] - 1
    assert ramps.mean() == pytest.approx(free_ramps.mean(), rel=0.03)
    assert ramps[..., month_ends].mean() == pytest.approx(free_ramps[..., 23::24].mean(), rel=0.12)


def test_another_year_has_other_weather_and_fewer_scenarios_are_the_first(space, months, years):
    later = windscen.scenarios_hourly(space, follow="months", year=2018, n=5)
    assert np.allclose(monthly_means(later), months.wind_speed.sel(time="2018")[:, :5], atol=0.005)
    assert np.array_equal(later.flow_m3s, months.flow_m3s.sel(time="2018")[:, :5])
    ramps = [np.diff(run.wind_speed[0, :5].to_numpy()).ravel() for run in (years, later)]
    assert np.corrcoef(ramps)[0, 1] < 0.5


def test_twelve_months_from_april_are_laid_out_on_the_calendar_by_any_method(space):
    months = windscen.scenarios_monthly(space, sites="A", fit_to="2016-03", months=12, n=3)
    run = windscen.scenarios_hourly(space, follow=months, method="paper")
    assert np.allclose(monthly_means(run), np.roll(months.wind_speed, 3, axis=-1), atol=0.005)
    assert "before April are of 2017" in run.notices


def test_the_result_is_an_hourly_run_like_any_other(space, years, tmp_path):
    annual = windscen.guarantee(space, years).annual_mw
    assert np.allclose(annual, years.power_mw.mean("time"), rtol=0.002)
    assert np.allclose(windscen.reduce(space, years, method="fleet").energy_kept, 1, atol=0.01)
    assert "same scenario of run months, from 2017-01" in windscen.report(space, years).read_text("utf-8")
    windscen.export(space, "csv", windscen.scenarios_hourly(space, follow="months", n=1), tmp_path / "year.csv")
    flows = pd.read_csv(tmp_path / "year-inflows.csv")
    assert flows.month[0] == "2017-01-01" and np.allclose(flows.flow_m3s, years.flow_m3s[0, 0], atol=0.01)


def test_monthly_wind_of_another_height_is_followed_with_a_warning():
    hourly = support.reanalysis("A", days=6 * 365, start="2010-01-01 03:00")
    higher = 1.1 * hourly.groupby(hourly.time.dt.strftime("%Y-%m")).wind_speed.mean()
    workspace = windscen.from_tables(reanalysis=hourly, monthly=higher.reset_index().assign(site="A"))
    run = windscen.scenarios_hourly(workspace, follow=windscen.scenarios_monthly(workspace, n=2))
    assert "10% above its hourly history" in run.notices


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"follow": "months", "year": 2016}, "whole years, 2017, 2018"),
        ({"follow": "months", "n": 41}, "has 40"),
        ({"follow": "years"}, "--follow takes a run of kind monthly"),
        ({"follow": "months", "sites": "C"}, "has no site C"),
        ({"year": 2017}, "give that too"),
    ],
)
def test_what_cannot_be_followed_is_refused(space, years, options, cause):
    with pytest.raises(windscen.WindscenError, match=cause):
        windscen.scenarios_hourly(space, **options)
