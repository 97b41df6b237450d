"""Learning power from made-up meters, and carrying it into the other products."""

import json

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import support
from tests.pages import table_rows
from windscen import WindscenError
from windscen.demo.synthetic import red_noise

PLACES = {"A": -5.0, "B": -5.1, "months": -5.2, "none": -5.05, "far": -30.0}


def generation(wind, code, seed=0):
    """A farm of 100 MW whose wind is 15% below reanalysis, and stronger at night. Farms share half their noise."""
    own = wind[wind.site == code][-2 * 8760 :]
    shared, alone = (red_noise(np.random.default_rng(number), (len(own),), 5) for number in (99, seed))
    speed = 0.85 * own.wind_speed + 0.8 * np.cos(2 * np.pi * own.time.dt.hour / 24) + 0.6 * (shared + alone)
    return own[["site", "time"]].assign(power_mw=(96 / (1 + np.exp(-(speed - 7.5) / 1.1))).round(3))


def notices(run, site):
    return " ".join(text for text, sites in json.loads(run.notices).items() if site in sites)


def ramp(values):
    return float(abs(np.diff(values)).mean())


@pytest.fixture(scope="module")
def wind():
    return support.reanalysis(*PLACES, days=1827, start="2017-01-01 03:00")


@pytest.fixture(scope="module")
def fleet(tmp_path_factory, wind):
    workspace = windscen.init(tmp_path_factory.mktemp("power"))
    places = {"latitude": list(PLACES.values()), "longitude": -36.0, "cluster": ["K", "K", "L", "L", "M"]}
    windscen.ingest(workspace, "sites", support.sites(*PLACES, **places))
    windscen.ingest(workspace, "reanalysis", wind)
    windscen.ingest(workspace, "curves", support.table_curves("A", "far"))
    windscen.ingest(workspace, "observations", pd.concat([generation(wind, "A", 1), generation(wind, "B", 2)]))
    hours = generation(wind, "months", 3)
    months = hours.groupby((hours.time - pd.Timedelta("3h")).dt.strftime("%Y-%m")).power_mw.mean()[1:-1]
    windscen.ingest(workspace, "observations", months.reset_index(), site="months")
    windscen.fit_power(workspace, test_from="2021-04-01", name="learnt")
    return workspace


@pytest.fixture(scope="module")
def years(fleet):
    return windscen.scenarios_hourly(fleet, n=60, name="years").load()


def test_each_site_is_learnt_from_what_it_has(fleet, wind):
    run = windscen.open_run(fleet, "learnt")
    assert run.basis.to_series().to_dict() == {"A": "hours", "B": "hours", "months": "months", "none": "neighbours"}
    assert "no metered site within 300 km" in json.loads(run.left_out)["far"]
    assert run.capacity_factor.notnull().all() and run.sizes["time"] == 1827 * 24
    truth = generation(wind, "none").power_mw.mean() / 100
    assert run.capacity_factor[:, -2 * 8760 :].mean("time").values == pytest.approx(truth, rel=0.04)
    assert run.uncertainty.sel(site="none") > 2 * run.uncertainty.sel(site="A")


def test_scores_are_of_later_data_beside_both_curves(fleet, wind):
    site = windscen.open_run(fleet, "learnt").sel(site="A")
    later = generation(wind, "A", 1).set_index("time").power_mw["2021-04-01 03:00":].tz_localize(None) / 100
    errors = site.capacity_factor.to_series()[later.index] - later
    assert site.tested == 1 and site.hourly_rmse[0] == pytest.approx(np.sqrt((errors**2).mean()), rel=0.01)
    assert site.hourly_rmse[0] < 0.9 * site.hourly_rmse[1] and site.energy_error[2] > 0.2 > abs(site.energy_error[0])
    assert ramp(site.capacity_factor_with_residuals.to_series()[later.index]) == pytest.approx(ramp(later), rel=0.08)


def test_generation_after_the_test_date_does_not_reach_the_fit(wind):
    meter, tables = generation(wind, "A"), {"sites": support.sites("A"), "reanalysis": wind[wind.site == "A"][-17520:]}
    halved = meter.assign(power_mw=meter.power_mw.where(meter.time < "2021-04-01 03:00Z", 0.8 * meter.power_mw))
    first, second = (
        windscen.fit_power(windscen.from_tables(observations=own, **tables), test_from="2021-04-01")
        for own in (meter, halved)
    )
    assert first.capacity_factor.equals(second.capacity_factor) and second.energy_error[0, 0] > 0.2


def test_a_site_with_a_fault_gets_a_reason_and_the_others_go_on(wind):
    good = generation(wind, "A")[-4000:]
    meters = [
        good.assign(site="good"),
        good[:500].assign(site="short"),
        good.assign(site="small"),
        good.assign(site="late", time=good.time + pd.Timedelta("6h")),
    ]
    codes, own = ["good", "short", "small", "late"], wind[wind.site == "A"][-4000:]
    tables = windscen.from_tables(
        observations=pd.concat(meters), reanalysis=pd.concat(own.assign(site=code) for code in codes)
    )
    windscen.ingest(tables, "sites", support.sites(*codes, capacity_mw=[100, 100, 50, 100]))
    run = windscen.fit_power(tables)
    reasons = json.loads(run.left_out)
    assert list(run.site.values) == ["good"] and "lacks some seasons" in notices(run, "good")
    assert "21 days, and 45 are needed" in reasons["short"] and "above its capacity" in reasons["small"]
    assert "6 h ahead" in reasons["late"] and "--timezone" in reasons["late"]


def test_power_is_per_unit_of_the_capacity_in_service_and_free_of_limits(wind):
    meter = generation(wind, "A")
    is_cut = meter.time.dt.hour.between(11, 18) & (meter.time.dt.day % 3 > 0) & (meter.power_mw > 20)
    delivered = meter.power_mw.mask(is_cut, 20) * np.where(meter.time < "2021-01-01 03:00Z", 0.5, 1)
    tables = windscen.from_tables(
        sites=support.sites("A", "A", capacity_mw=50, start=["2010-01-01", "2021-01-01"]),
        reanalysis=wind[wind.site == "A"][-17520:],
        observations=meter.assign(power_mw=delivered, curtailed=is_cut.astype(int)),
    )
    assert windscen.fit_power(tables).mean_capacity_factor.item() == pytest.approx(
        meter.power_mw.mean() / 100, rel=0.02
    )


def test_hourly_years_have_the_meters_energy_ramps_and_correlation(years, wind):
    meters = [generation(wind, code, seed).power_mw for code, seed in (("A", 1), ("B", 2))]
    drawn = years.power_mw.sel(site=["A", "B"]).values
    assert drawn[0].mean() == pytest.approx(float(years.history_power_mw.sel(site="A").mean()), rel=0.01)
    assert drawn[0].mean() == pytest.approx(meters[0].mean(), rel=0.04)
    assert ramp(drawn[0]) == pytest.approx(ramp(meters[0]), rel=0.08)
    steps = np.corrcoef(np.diff(drawn).reshape(2, -1))[0, 1]
    assert steps == pytest.approx(np.corrcoef(np.diff(meters))[0, 1], abs=0.1)


def test_a_run_says_where_its_power_came_from(fleet, years, wind):
    assert json.loads(years.power_sources) == {
        "run learnt, learnt from hourly generation": ["A", "B"],
        "the site's curve": ["far"],
        "run learnt, learnt from monthly generation": ["months"],
        "run learnt, learnt from metered neighbours": ["none"],
    }
    assert "-36% to +76%" in notices(years, "far") and "bare curve" not in notices(years, "A")
    bare = windscen.ftm(fleet, sites="A", power="curve")
    by_curve = np.interp(wind[wind.site == "A"].wind_speed[-17520:], [3, 12], [0, 100]).mean()
    assert f"gives {by_curve / generation(wind, 'A', 1).power_mw.mean() - 1:.0%} more" in notices(bare, "A")
    assert "bare curve on reanalysis" in windscen.report(fleet, bare).read_text("utf-8")


def test_months_transfer_functions_and_guarantees_agree_with_the_hours(fleet, years):
    energy = years.power_mw.mean(["scenario", "time"]).to_series()[["A", "none"]]
    direct = windscen.scenarios_monthly(fleet, sites="A,none", months=36, n=500)
    through_lines = windscen.scenarios_monthly(fleet, sites="A,none", months=36, n=500, ftm=windscen.ftm(fleet))
    for run in (direct, through_lines):
        assert run.power_mw[..., -12:].mean(["scenario", "time"]).values == pytest.approx(energy, rel=0.015)
    p90 = windscen.guarantee(fleet, "years", sites="A,none")
    assert np.allclose(p90.annual_mw, years.power_mw.sel(site=["A", "none"]).mean("time"), atol=0.01)
    margin = (1 - p90.p90_uncertain_mw / p90.p50_mw).values
    assert margin[1] > 2 * margin[0], "a borrowed power model is less sure"
    assert windscen.guarantee(fleet, "years", sites="A", power="curve").p50_mw > 1.2 * p90.p50_mw[0]


def test_a_cluster_adds_up_its_farms(fleet, years):
    total = windscen.scenarios_hourly(fleet, sites="K", by="cluster", n=30).power_mw.mean()
    assert float(total) == pytest.approx(float(years.cluster_power_mw.sel(cluster="K").mean()), rel=0.02)


def test_the_report_shows_scores_and_what_became_of_the_hours(fleet):
    rows = table_rows(windscen.report(fleet, "learnt"))
    error = windscen.open_run(fleet, "learnt").energy_error.sel(site="A", estimate="own curve").item()
    assert next(row for row in rows if row[0] == "own curve")[1] == f"{error:+.1%}"
    assert next(row for row in rows if row[0] == "Held out for the test")[1] == f"{(275 + 1) * 24:,}"


def test_the_latest_fit_serves_only_the_wind_that_it_was_learnt_on(wind, cli, workspace):
    windscen.ingest(workspace, "sites", support.sites("A"))
    windscen.ingest(workspace, "reanalysis", wind[wind.site == "A"][-17520:], height=50)
    windscen.ingest(workspace, "curves", support.table_curves("A"))
    assert "no generation" in cli("fit-power").err
    windscen.ingest(workspace, "observations", meter := generation(wind, "A"))
    assert "hours" in cli("fit-power", "--name", "first").out
    windscen.ingest(workspace, "observations", meter.assign(power_mw=0.8 * meter.power_mw))
    second = windscen.fit_power(workspace, method="logistic", name="second")
    assert second.v_mid.shape == (1, 12, 48) and "large change" in notices(second, "A")
    assert second.change.item() == pytest.approx(-0.2 * meter.power_mw.mean() / 100, rel=0.05)
    assert "power from run second" in cli("ftm", "--name", "lines").out
    assert "power from run first" in cli("ftm", "--power", "first").out
    with pytest.raises(WindscenError, match="'lines' is of kind ftm"):
        windscen.ftm(workspace, power="lines")
    windscen.ingest(workspace, "sites", support.sites("A", hub_height_m=120))
    assert "not on table at 120 m" in notices(windscen.ftm(workspace), "A")


def test_umburanas_in_a_later_year():
    files = {name: support.real(f"umburanas/{name}.parquet") for name in ("reanalysis", "observations")}
    run = windscen.fit_power(
        windscen.from_tables(sites=support.real("umburanas/sites.csv"), **files), test_from="2022-01"
    )
    assert abs(run.energy_error[0, 0]) < 0.02 and run.hourly_rmse[0, 0] < 0.88 * run.hourly_rmse[0, 1]
