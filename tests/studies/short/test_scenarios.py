import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windscen
from tests import support
from tests.support import ISSUE


def short(forecasts, **tables):
    return windscen.from_tables(forecasts=forecasts, **tables)


def notices(run, site):
    return " ".join(text for text, sites in json.loads(run.notices).items() if site in sites)


def test_a_run_opens_without_windscen_and_records_its_making(loaded):
    windscen.scenarios_short(loaded, n=300, seed=4, name="r")
    run = xr.open_zarr(loaded.path / "store/runs/r.zarr")
    assert run.wind_speed.dims == run.power_mw.dims == ("site", "scenario", "time")
    assert run.power_mw.shape == (2, 300, 25)
    assert (run.method, run.seed, run.windscen_version, run.power_mw.units) == (
        "borrowed",
        4,
        windscen.__version__,
        "MW",
    )
    assert np.allclose(run.power_mw, np.interp(run.wind_speed, [3, 12, 25], [0, 100, 100]), atol=0.006)


def test_a_name_is_kept_for_its_inputs(loaded):
    windscen.scenarios_short(loaded, n=10, name="r")
    before = support.files_under(loaded.path / "store/runs")
    windscen.ingest(loaded, "forecasts", support.forecasts("A", issue=ISSUE - pd.Timedelta(days=1)))
    windscen.scenarios_short(loaded, n=10, name="r")
    assert support.files_under(loaded.path / "store/runs") == before
    windscen.ingest(loaded, "forecasts", support.forecasts("A", seed=3))
    with pytest.raises(windscen.WindscenError, match="choose another --name"):
        windscen.scenarios_short(loaded, n=10, name="r")


def test_numbers_depend_on_neither_workers_nor_other_sites_nor_count(loaded):
    alone = windscen.scenarios_short(loaded, n=300, sites="B")
    together = windscen.scenarios_short(loaded, n=600, workers=2)
    assert np.array_equal(alone.wind_speed[0], together.wind_speed[1, :300])


def test_half_hours_are_interpolated_and_use_their_own_curve():
    curves = support.logistic_curves(["A"], pd.date_range("2021-02-08", "2021-02-09"))
    run = windscen.scenarios_short(short(support.forecasts("A"), curves=curves), n=20, half_hourly=True).sel(site="A")
    speed, local = run.wind_speed.to_numpy(), run.indexes["time"] - pd.Timedelta("3h")
    assert np.allclose(speed[:, 1::2], (speed[:, :-1:2] + speed[:, 2::2]) / 2, atol=0.011)
    rows = curves.set_index(["date", "slot"]).loc[
        list(zip(local.normalize(), local.hour * 2 + local.minute // 30, strict=True))
    ]
    assert np.allclose(run.power_mw[0], support.ons_power(speed[0], rows), atol=0.01)


def test_awkward_sites_get_results_or_reasons():
    good = support.forecasts("good")
    table = pd.concat(
        [
            good,
            good.assign(site="calm", wind_speed=0.0),
            good.assign(site="identical", wind_speed=7.0),
            good[good.member == "m0"].assign(site="single"),
            good[(good.member == "m0") | (good.time < ISSUE + pd.Timedelta("12h"))].assign(site="early"),
            good.assign(site="unweighted", weight=0),
            good.drop(columns="wind_speed").assign(site="power", power_mw=5.0),
        ]
    )
    workspace = short(table, reanalysis=support.reanalysis("good"), sites=support.sites("absent"))
    for method in ("auto", "paper"):
        run = windscen.scenarios_short(workspace, n=500, method=method)
        assert set(json.loads(run.left_out)) == {"absent", "unweighted", "power"}
        assert run.wind_speed.notnull().all()
        assert "power_mw" not in run
    assert run.wind_speed.sel(site="calm").max() < 0.3
    assert float(run.wind_speed.sel(site="identical").mean()) == pytest.approx(7, rel=0.02)
    assert run.wind_speed.sel(site="early").std("scenario")[-1] > 0.3
    assert "spread is assumed" in notices(run, "single")
    assert "correlation between hours is assumed" in notices(run, "single")
    assert "assumed" not in notices(run, "good")


def test_members_with_zero_weight_are_left_out():
    table = support.forecasts("A").assign(weight=1.0)
    wild = table[table.member == "m0"].assign(member="wild", wind_speed=30.0, weight=0.0)
    plain, padded = (windscen.scenarios_short(short(rows), n=50) for rows in (table, pd.concat([table, wild])))
    assert plain.wind_speed.equals(padded.wind_speed)


def test_ten_days_with_members_that_thin_out():
    table = support.forecasts("A", hours=240)
    table = table[
        (table.time < ISSUE + pd.Timedelta("72h")) | ((table.time - ISSUE) % pd.Timedelta("6h") == pd.Timedelta(0))
    ]
    run = windscen.scenarios_short(short(table), horizon=240, n=20)
    assert run.sizes["time"] == 241
    assert run.wind_speed.notnull().all()


def test_power_follows_capacity_in_service():
    sites = support.sites("A", "A", capacity_mw=[20, 30], start=["2020-01-01", "2021-02-09"])
    run = windscen.scenarios_short(short(support.forecasts("A"), sites=sites, curves=support.table_curves("A")), n=200)
    assert run.power_mw.max("scenario")[0, [0, 23, 24]].to_numpy() == pytest.approx([20, 20, 50])


def test_clusters_sum_their_members_curves():
    same = pd.concat([support.forecasts("A"), support.forecasts("B")])
    workspace = short(same, sites=support.sites("A", "B", cluster="K"), curves=support.table_curves("A", "B"))
    run = windscen.scenarios_short(workspace, n=20, by="cluster")
    assert list(run.site.values) == ["K"]
    assert np.allclose(run.power_mw, 2 * np.interp(run.wind_speed, [3, 12, 25], [0, 100, 100]), atol=0.06)


@pytest.mark.parametrize("issue", ["2021-02-08", "2021-02-08T03:00Z", "2021-02-08 00:00"])
def test_an_issue_is_found_by_date_or_time(issue):
    table = pd.concat([support.forecasts("A", issue=ISSUE + pd.Timedelta(days=day), hours=5) for day in (-1, 0, 1)])
    assert windscen.scenarios_short(short(table), issue=issue, n=1).issue_time == "2021-02-08T03:00:00Z"
