import json

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import support
from windscen.models.hourly import persistent


@pytest.fixture(scope="module")
def space(tmp_path_factory):
    workspace = windscen.init(tmp_path_factory.mktemp("hourly"))
    windscen.ingest(
        workspace, "sites", support.sites("A", "B", "C", submarket=["NE", "NE", "S"], cluster=["K", "K", None])
    )
    windscen.ingest(
        workspace, "reanalysis", support.reanalysis("A", "B", "C", days=4 * 365), support.reanalysis("brief")
    )
    windscen.ingest(workspace, "curves", support.table_curves("A", "C"))
    windscen.ingest(workspace, "curves", support.logistic_curves(["B"], pd.date_range("2021-01-01", "2021-12-31")))
    return workspace


@pytest.fixture(scope="module")
def run(space):
    return windscen.scenarios_hourly(space, n=260, seed=1, name="years").load()


def test_years_start_at_local_midnight_and_a_short_history_is_left_out(run):
    assert (run.sizes["time"], str(run.indexes["time"][0])) == (8760, "2001-01-01 03:00:00")
    assert "0.5 years" in json.loads(run.left_out)["brief"]


def test_power_follows_the_curves_and_adds_up(run):
    assert np.allclose(
        run.power_mw[0, 255], np.interp(run.wind_speed[0, 255], [3, 12, 25], [0, 100, 100], right=0), atol=0.006
    )
    curve = support.logistic_curves(["B"], pd.date_range("2021-01-01", "2021-12-31"))[::2]
    assert np.allclose(run.power_mw[1, 3], support.ons_power(run.wind_speed[1, 3].to_numpy(), curve), atol=0.01)
    assert np.allclose(run.submarket_power_mw.sum("submarket"), run.power_mw.sum("site"), atol=0.11)
    assert np.allclose(run.cluster_power_mw.sel(cluster="K"), run.power_mw[:2].sum("site"), atol=0.06)


def test_more_scenarios_reuse_the_model_and_extend_the_same_draws(space, run, monkeypatch):
    monkeypatch.setattr(persistent, "_with_year_anomalies", None)
    again = windscen.scenarios_hourly(space, n=250, seed=1)
    assert np.array_equal(again.wind_speed, run.wind_speed[:, :250])


def test_workers_do_not_change_the_numbers(space, run):
    assert windscen.scenarios_hourly(space, n=260, seed=1, workers=2).wind_speed.equals(run.wind_speed)


def test_adjusting_to_a_mast_moves_the_mean():
    history = support.reanalysis("A", days=4 * 365)
    workspace = windscen.from_tables(
        reanalysis=history, observations=history[:17520].assign(wind_speed=history.wind_speed + 1)
    )
    made = windscen.scenarios_hourly(workspace, method="paper", adjust_to_mast=True, n=40)
    assert float(made.wind_speed.mean()) == pytest.approx(history.wind_speed.mean() + 1, abs=0.08)


def swing(years):
    days = np.asarray(years).reshape(-1, 365, 24)
    return np.ptp(days, axis=2) / days.mean(2)


def test_reduction_picks_real_days_with_the_partitions_probabilities(space, run):
    few = windscen.reduce(space, run, partition="0,0.5,0.75,0.875,1", sites="B").isel(site=0, quarter=0)
    assert list(few.probability.values) == [0.5, 0.25, 0.125, 0.125]
    attribute = np.quantile(swing(run.wind_speed[1])[:, :90], 0.75, axis=1)
    assert attribute[few.selected[0]] == pytest.approx(np.sort(attribute)[:130].mean(), abs=0.005)
    day = int(few.day[3]) - 1
    assert np.allclose(few.profile[3], run.wind_speed[1, int(few.selected[3]), 24 * day : 24 * day + 24])


def test_joint_reduction_selects_on_fleet_power_and_reports_render(space, run):
    few = windscen.reduce(space, run, points=4, joint=True, with_history=True)
    assert (few.selected == few.selected[0]).all()
    assert np.allclose(few.fleet_profile_mw, few.power_profile_mw.sum("site"), atol=0.11)
    assert ((few.selected >= 260) == (few.history_year > 0)).all()
    assert "Q3AIA of all the candidate years" in windscen.report(space, few).read_text("utf-8")
    page = windscen.report(space, run).read_text("utf-8")
    assert ">Cluster K</option>" in page
    assert f">{float(run.history_power_mw[:2].sum('site', skipna=False).mean()):,.1f}<" in page  # of cluster K


def test_a_joint_choice_of_a_year_that_one_site_lacks_is_still_reported(tmp_path):
    history = support.reanalysis("A", "B", days=12 * 365, start="2010-01-01 03:00")
    history = history[(history.site == "A") | (history.time >= "2018")]
    workspace = windscen.from_tables(reanalysis=history, curves=support.table_curves("A"))
    few = windscen.reduce(workspace, windscen.scenarios_hourly(workspace, n=4), points=4, joint=True, with_history=True)
    assert few.profile.sel(site="B").isnull().any()
    assert "are not drawn" in windscen.report(workspace, few, tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "cause"), [({"partition": "0,0.7,0.5,1"}, "must rise"), ({"points": 500}, "less than one")]
)
def test_impossible_reductions_are_refused(space, run, options, cause):
    with pytest.raises(windscen.WindscenError, match=cause):
        windscen.reduce(space, run, **options)
