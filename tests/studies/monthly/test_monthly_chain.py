import json

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import support
from tests.pages import table_rows
from tests.support import real
from windscen.demo.synthetic import red_noise

MONTHS = pd.date_range("2001-01", periods=180, freq="MS")


def regime_winds(codes):
    """Codes that start with the same letter share a regime."""

    def noise(name):
        return red_noise(np.random.default_rng(list(name.encode())), (len(MONTHS),), 2)

    return pd.DataFrame({"time": MONTHS} | {code: 7 + 0.6 * noise(code[0]) + 0.1 * noise(code) for code in codes})


def labels(run):
    return run.cluster.to_series().to_dict()


def test_own_clusters_stand_and_new_farms_join_without_a_reshuffle():
    codes = ["A1", "A2", "A3", "B1", "B2", "C1", "A9"]
    sites = support.sites(
        *codes,
        submarket=["NE"] * 5 + ["S", "NE"],
        cluster=[None] * 6 + ["mine"],
        latitude=-np.arange(7.0),
        longitude=-36,
    )
    workspace = windscen.from_tables(sites=sites, monthly=regime_winds(codes))
    first = labels(windscen.cluster(workspace))
    assert first == {"A1": "NE_1", "A2": "NE_1", "A3": "NE_1", "A9": "mine", "B1": "NE_2", "B2": "NE_2", "C1": "S_1"}
    windscen.ingest(workspace, "sites", support.sites("B3", "planned", latitude=[0, -0.1], longitude=-36))
    windscen.ingest(workspace, "monthly", regime_winds(["B3"]))
    assert labels(windscen.cluster(workspace, clusters="NE=2")) == first | {"B3": "NE_2", "planned": "NE_1"}
    assert list(windscen.scenarios_monthly(workspace, by="cluster", n=2).site.values) == ["NE_1", "NE_2", "S_1", "mine"]


@pytest.fixture
def curved(workspace):
    windscen.ingest(
        workspace, "sites", support.sites("A", "A", capacity_mw=[100, 100], start=["2015-01-01", "2021-01-01"])
    )
    windscen.ingest(workspace, "reanalysis", support.reanalysis("A", days=2200, start="2015-01-10"))
    windscen.ingest(workspace, "curves", support.logistic_curves(["A"], pd.date_range("2020-01-01", "2022-03-01")))
    return workspace


def test_ftm_equals_a_plain_merge_and_feeds_monthly_power(curved):
    run = windscen.ftm(curved).sel(site="A")
    assert list(run.year.values) == [2020, 2021]
    assert "part of 2022" in run.notices
    wind = (
        windscen.dump(curved, "reanalysis")
        .set_index("time")
        .wind_speed.shift(freq="-3h")
        .tz_localize(None)["2015-02":"2020-12"]
    )
    curves = support.logistic_curves(["A"], pd.date_range("2020-01-01", "2021-12-31")).set_index(["date", "slot"])
    monthly = []
    for year, leap_day in ((2020, "02-29"), (2021, "02-28")):
        dates = pd.to_datetime(wind.index.strftime(f"{year}-%m-%d").str.replace("02-29", leap_day))
        power = support.ons_power(wind.to_numpy(), curves.loc[list(zip(dates, 2 * wind.index.hour, strict=True))])
        monthly.append(power.set_axis(wind.index).resample("MS").mean())
    x = wind.resample("MS").mean()
    assert run.slope_mw.values == pytest.approx([np.polyfit(x, own, 1)[0] for own in monthly], rel=1e-4)
    assert (run.slope, run.intercept) == pytest.approx(
        np.polyfit([*x, *x], [*monthly[0] / 100, *monthly[1] / 200], 1), rel=1e-3
    )
    assert run.same_line_p < 0.01
    months = windscen.scenarios_monthly(curved, n=20, months=3)
    assert np.allclose(months.power_mw, 200 * (run.intercept + run.slope * months.wind_speed).clip(0, 1), atol=0.06)


def test_ftm_of_a_cluster_with_gaps_in_wind_and_curves_equals_a_plain_merge():
    wind = support.reanalysis("A", "B", days=900, start="2015-03-01 03:00")
    wind = wind.drop(wind.index[wind.site == "B"][np.r_[100:120, 3000:3300]])
    curves = support.logistic_curves(["A", "B"], pd.date_range("2021-01-01", "2021-12-31"))
    curves["v_mid"] += np.sin(np.arange(len(curves)))
    held = curves[(curves.date.dt.day != 9) & ~((curves.date.dt.day == 20) & (curves.slot == 6))]
    workspace = windscen.from_tables(sites=support.sites("A", "B", cluster="K"), reanalysis=wind, curves=held)
    run = windscen.ftm(workspace, by="cluster").sel(site="K", year=2021)
    speeds = wind.pivot(index="time", columns="site", values="wind_speed").dropna().shift(freq="-3h").tz_localize(None)
    local, total = speeds.index, 0
    dates = pd.to_datetime(local.strftime("2021-%m-%d").str.replace("02-29", "02-28"))
    dates -= pd.to_timedelta(1 * ((local.day == 9) | ((local.day == 20) & (local.hour == 3))), "D")
    for code, own in curves.groupby("site"):
        rows = own.set_index(["date", "slot"]).loc[list(zip(dates, 2 * local.hour, strict=True))]
        total += support.ons_power(speeds[code].to_numpy(), rows).to_numpy()
    months = pd.Series(total, local).resample("MS")
    expected = months.mean().where(months.count() > 0.95 * 24 * months.mean().index.days_in_month)
    assert expected.isna().sum() == 2
    assert np.allclose(run.monthly_power_mw, expected, rtol=1e-4, equal_nan=True)


def test_a_report_of_under_a_year_compares_the_same_months(tmp_path):
    wind = regime_winds(["A1", "B1"])
    wind["A1"] += 3 * (MONTHS.month <= 2)
    workspace = windscen.from_tables(monthly=wind)
    page = windscen.report(workspace, windscen.scenarios_monthly(workspace, months=2, n=50), tmp_path / "page.html")
    assert f">{wind.A1[(MONTHS.month <= 2) & (MONTHS.year > 2001)].mean():.2f}<" in page.read_text("utf-8")


def test_a_large_change_is_flagged(curved):
    first = windscen.ftm(curved, fit_to="2020-12")
    second = windscen.ftm(curved)
    assert (second.previous, "large change" in second.notices) == (first.name, True)
    assert "Change is against" in windscen.report(curved, second).read_text("utf-8")


def test_a_change_that_comes_with_other_farms_says_so():
    wind = regime_winds(["A1", "B1"])
    seen = pd.concat(
        pd.DataFrame({"site": code, "time": MONTHS, "power_mw": slope * wind[code]})
        for code, slope in (("A1", 4), ("B1", 8))
    )
    workspace = windscen.from_tables(sites=support.sites("A1", cluster="K"), monthly=wind, observations=seen)
    windscen.ftm(workspace, source="generation", by="cluster")
    windscen.ingest(workspace, "sites", support.sites("B1", cluster="K"))
    assert "may explain the change" in windscen.ftm(workspace, source="generation", by="cluster").notices


def test_ftm_from_generation_leaves_curtailed_hours_out():
    wind = support.reanalysis("A", days=800)
    curtailed = (wind.wind_speed > 9.5).astype(int)
    seen = wind[["site", "time"]].assign(power_mw=np.where(curtailed, 5, 8 * wind.wind_speed - 10), curtailed=curtailed)
    run = windscen.ftm(
        windscen.from_tables(sites=support.sites("A"), reanalysis=wind, observations=seen), source="generation"
    )
    assert (run.intercept[0], run.slope[0]) == pytest.approx((-0.1, 0.08), abs=1e-4)


def test_dfm_scores_held_out_months_keeps_twins_and_warns_when_short(tmp_path):
    wind = regime_winds(["A1", "A2", "B1", "B2"]).assign(twin=lambda table: table.A1)
    workspace = windscen.from_tables(monthly=wind)
    run = windscen.scenarios_monthly(
        workspace, method="dfm", factors=2, iterations=100, chains=2, fit_to="2014-12", months=14, n=300
    )
    assert np.array_equal(run.wind_speed.sel(site="A1"), run.wind_speed.sel(site="twin"))
    assert "not converged" in run.notices
    error = run.wind_speed.sel(site="B1").mean("scenario")[:12] - wind.B1[-12:].to_numpy()
    assert float(run.rmse.sel(site="B1", forecaster="model")) == pytest.approx(
        float(np.sqrt((error**2).mean())), rel=1e-4
    )
    rows = table_rows(windscen.report(workspace, run, tmp_path / "page.html"))
    past = wind.B1[:-12].to_numpy().reshape(-1, 12)
    usual_error = np.sqrt(((past.mean(0) - wind.B1[-12:]) ** 2).mean())
    assert ["B1", "climatology", f"{usual_error:.3f}"] in [row[:3] for row in rows]
    assert ["B1", f"{run.r_hat.sel(site='B1').item():.3f}"] in [row[:2] for row in rows]
    first, second = run.factor_anchor.to_numpy()
    assert {first.replace("twin", "A")[0], second.replace("twin", "A")[0]} == {"A", "B"}
    assert [first, "1.00 ± 0.00", "0.00 ± 0.00"] in [row[:3] for row in rows]
    peer = run.loading.sel(site={"A1": "A2", "A2": "A1", "B1": "B2", "B2": "B1"}[first], factor=1)
    assert peer.item() == pytest.approx(1, abs=0.1)


def test_inflows_are_drawn_jointly_and_gaps_are_told():
    wind = regime_winds(["A1", "B1", "B2"])
    flows = pd.DataFrame({"post": 169, "time": MONTHS, "flow_m3s": np.exp(14 - wind.A1)})
    wind.loc[5, "B1"] = wind.loc[:60, "B2"] = np.nan
    run = windscen.scenarios_monthly(windscen.from_tables(monthly=wind, inflows=flows), inflows=[169], n=500, months=12)
    assert str(run.indexes["time"][0].date()) == "2016-01-01"
    assert np.corrcoef(run.wind_speed[0, :, -1], np.log(run.flow_m3s[0, :, -1].clip(1)))[0, 1] < -0.8
    assert list(json.loads(run.left_out)) == ["B2"]
    assert "missing months are filled" in run.notices


@pytest.mark.parametrize("method", ["par", "newave"])
def test_rivers_pass_their_record_low_but_never_run_dry(method):
    flow = 1000 * np.exp(0.7 * red_noise(np.random.default_rng(0), (len(MONTHS),), 3))
    flows = pd.DataFrame({"post": 6, "time": MONTHS, "flow_m3s": flow})
    workspace = windscen.from_tables(monthly=regime_winds(["A1"]), inflows=flows)
    run = windscen.scenarios_monthly(workspace, method=method, inflows=6, n=500)
    assert flow.min() / 2 < float(run.flow_m3s.min()) + 0.01 < flow.min()


@pytest.fixture(scope="module")
def brazil():
    files = {"sites": "sites.csv", "monthly": "wind.csv.gz", "observations": "generation.csv.gz"}
    return windscen.from_tables(**{kind: real(f"brazil_monthly/{name}") for kind, name in files.items()})


def test_the_real_fleet_clusters_and_gives_onss_line(brazil, tmp_path):
    run = windscen.cluster(brazil, clusters=1)
    assert run.sizes["site"] == 679
    assert {market: own["suggested"] for market, own in json.loads(run.suggested).items()} == {"NE": 2, "S": 3}
    assert len(json.loads(run.left_out)) == 31
    rows = table_rows(windscen.report(brazil, run, tmp_path / "page.html"))
    for label, farms in run.cluster.to_series().value_counts().items():
        assert [label, label.partition("_")[0], str(farms)] in [row[:3] for row in rows]
    northeast = windscen.ftm(brazil, source="generation", by="cluster", fit_to="2020-12").sel(site="NE_1")
    assert (northeast.intercept, 10 * northeast.slope, northeast.r2) == pytest.approx((-0.318, 1.076, 0.96), abs=0.02)
