import json
import pickle

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import support
from tests.studies.short.past_issues import BIAS, ERROR, day, power_of, stored, tables
from windscen.inputs import track_record
from windscen.inputs.fleet import Site, Unit
from windscen.inputs.issue_view import View
from windscen.studies.short import sites as short_sites

FORECASTS, SEEN = tables("A")
POWER_FORECASTS, POWER_SEEN = FORECASTS.drop(columns="wind_speed"), SEEN.drop(columns="wind_speed")


def short(forecasts, observations, sites=None, **options):
    workspace = stored(forecasts, observations, sites=support.sites("A") if sites is None else sites)
    return windscen.scenarios_short(workspace, n=500, seed=1, **options).sel(site="A")


@pytest.fixture(scope="module")
def power_only():
    return short(POWER_FORECASTS, POWER_SEEN)


def test_auto_calibrates_the_sites_that_have_a_past_and_says_why():
    forecasts, seen = tables("long", "new", "none")
    seen = seen[(seen.site == "long") | ((seen.site == "new") & (seen.time >= day(35)))]
    run = windscen.scenarios_short(stored(forecasts, seen), n=500, seed=1)
    assert list(run.site_method.values) == ["calibrated", "borrowed", "borrowed"]
    for reason, words in zip(run.method_reason.values, ["40 past", "5 past", "no observations"], strict=True):
        assert words in reason
    wind = run.wind_speed.sel(site="long")
    assert float((run.forecast_wind_speed.sel(site="long") - wind).mean()) == pytest.approx(BIAS, abs=0.5)
    assert float(wind.std("scenario").mean()) == pytest.approx(ERROR, rel=0.25)
    asked = windscen.scenarios_short(stored(forecasts, seen), n=5, method="calibrated")
    assert set(json.loads(asked.left_out)) == {"new", "none"}


def test_a_power_forecast_alone_is_enough(power_only):
    assert "wind_speed" not in power_only
    today = FORECASTS[FORECASTS.issue_time == day(40)].groupby("time").wind_speed.mean()
    assert abs(power_only.power_mw.median("scenario") - power_of(today - BIAS)).mean() < 6
    assert 0 <= power_only.power_mw.min() < power_only.power_mw.max() <= 100


def test_growth_in_capacity_only_scales_the_power(power_only):
    sites = support.sites("A", "A", "A", capacity_mw=[50, 50, 100], start=["2020-01-01", "2021-01-20", "2021-02-10"])

    def grown(table):
        return table.assign(
            power_mw=table.power_mw * np.select([table.time < day(19), table.time < day(40)], [0.5, 1], 2)
        )

    run = short(grown(POWER_FORECASTS), grown(POWER_SEEN), sites)
    assert abs(run.power_mw - 2 * power_only.power_mw).max() < 0.1


def test_power_is_zero_once_the_capacity_is_gone():
    sites = support.sites("A", "A", capacity_mw=[100, -100], start=["2020-01-01", "2021-02-10"])
    earlier = pd.Timedelta("12h")  # so that local midnight falls within the run
    forecasts = POWER_FORECASTS.assign(time=FORECASTS.time - earlier, issue_time=FORECASTS.issue_time - earlier)
    run = short(forecasts, POWER_SEEN.assign(time=SEEN.time - earlier), sites, half_hourly=True)
    assert (run.power_mw[:, 24:] == 0).all()
    assert (run.power_mw[:, :24].mean("scenario") > 5).all()


def test_hours_curtailed_to_zero_teach_nothing():
    held = (SEEN.time.dt.day % 3 == 0) & SEEN.time.dt.hour.between(10, 18)
    flagged = POWER_SEEN.assign(curtailed=held, power_mw=SEEN.power_mw.mask(held, 0))
    assert short(POWER_FORECASTS, flagged).power_mw.equals(short(POWER_FORECASTS, POWER_SEEN[~held]).power_mw)


def test_hours_that_are_always_curtailed_get_a_notice(power_only):
    run = short(POWER_FORECASTS, POWER_SEEN.assign(curtailed=SEEN.time.dt.hour.between(11, 20)))
    assert run.power_mw.notnull().all()
    assert "hardly ever observed" in run.notices
    assert "hardly ever observed" not in power_only.notices


def test_stale_observations_are_as_stale_for_past_issues():
    workspace, issue = stored(FORECASTS, SEEN[SEEN.time < day(35)]), day(40).tz_localize(None)
    with workspace.store.reading() as snapshot:
        units = [Unit("A", (Site("A"),))]
        records = track_record.load(snapshot, units, snapshot.issues(), 24, workspace.settings.zone, 0)
    cases = View.at(records, issue, 400, 0).cases(records[0], "wind_speed")
    assert cases.age == 5 * 24 + 1
    assert np.isnan(cases.latest).all()


def test_models_wait_in_the_store_and_leave_nothing_in_the_run(monkeypatch):
    waiting, drawer = [], short_sites.drawer

    def noting_size(fitted, horizon):
        waiting.append(len(pickle.dumps(fitted.model)))
        return drawer(fitted, horizon)

    monkeypatch.setattr(short_sites, "drawer", noting_size)
    workspace = stored(FORECASTS, SEEN, sites=support.sites("A"))
    run = windscen.scenarios_short(workspace, n=5, method="calibrated")
    assert 0 < max(waiting) < 3000  # bytes; one variable's past errors alone are more
    assert {name.split("/")[0] for name in workspace.runs.location(run.name).files()} == {*run.variables, "zarr.json"}
