import numpy as np
import pandas as pd
import pytest

import windscen
from tests import support
from tests.studies.short import real_forecasts
from tests.studies.short.past_issues import BIAS, ERROR, day, stored, tables

FORECASTS, SEEN = tables("new", "B", "C", "D", "E", days=60, members=1)
WIND_FORECASTS, WIND_SEEN = FORECASTS.drop(columns="power_mw"), SEEN.drop(columns="power_mw")


def bias_and_width(run):
    wind = run.wind_speed.sel(site="new")
    return float((run.forecast_wind_speed.sel(site="new") - wind).mean()), float(wind.std("scenario").mean())


def correlation(run, variable="wind_speed"):
    return np.corrcoef(run[variable].sel(site=["new", "B"]).mean("time"))[0, 1]


def test_bands_move_from_the_built_in_model_to_the_sites_own_record():
    forecasts, seen = (table[table.site == "new"] for table in (WIND_FORECASTS, WIND_SEEN))
    workspace = stored(forecasts, seen)
    first, later = (windscen.scenarios_short(workspace, issue=day(at), n=1000) for at in (0, 19))
    assert "the built-in error model" in first.method_reason.item()
    assert "days of its own" in later.method_reason.item()
    assert bias_and_width(first) == pytest.approx((0, 2.6), abs=0.35)
    assert bias_and_width(later) == pytest.approx((BIAS, 1.3 * ERROR), abs=0.4)


def test_a_new_site_borrows_from_the_others_even_when_drawn_alone():
    workspace = stored(WIND_FORECASTS, WIND_SEEN[WIND_SEEN.site != "new"])
    together, alone = (windscen.scenarios_short(workspace, n=1000, sites=sites) for sites in (None, "new"))
    for run in (together, alone):
        assert "the errors at B, C, D" in run.method_reason.sel(site="new").item()
        assert bias_and_width(run)[0] > 0.5 * BIAS
    assert correlation(together) > 0.35


def test_a_short_record_moves_with_the_long_ones():
    seen = WIND_SEEN[(WIND_SEEN.site != "new") | (WIND_SEEN.time >= day(38))]
    run = windscen.scenarios_short(stored(WIND_FORECASTS, seen), n=2000, method="calibrated")
    full = windscen.scenarios_short(stored(WIND_FORECASTS, WIND_SEEN), n=2000, method="calibrated")
    assert correlation(run) == pytest.approx(correlation(full), abs=0.15)


def test_a_power_forecast_has_bands_from_its_first_day():
    forecasts = FORECASTS[(FORECASTS.issue_time == day(0)) & (FORECASTS.site == "new")].drop(columns="wind_speed")
    run = windscen.scenarios_short(windscen.from_tables(sites=support.sites("new"), forecasts=forecasts), n=500)
    assert abs(run.power_mw.median("scenario") - run.forecast_power_mw).max() < 4
    assert 0 <= run.power_mw.min() < run.power_mw.max() <= 100


@pytest.mark.parametrize("has_curve", [True, False])
def test_power_observed_elsewhere_sets_the_bands_of_a_site_with_a_curve(has_curve):
    seen = SEEN[SEEN.site != "new"].drop(columns="wind_speed")
    curves = {"curves": support.table_curves("new")} if has_curve else {}
    new = windscen.scenarios_short(stored(WIND_FORECASTS, seen, **curves), n=50).sel(site="new")
    assert bool(new.power_mw.notnull().all()) == has_curve
    assert ("the errors at B" in new.method_reason.item()) == has_curve


def test_a_limit_that_did_not_bind_leaves_its_hour_observed():
    forecasts, seen = (table[table.site == "new"].drop(columns="wind_speed") for table in (FORECASTS, SEEN))
    workspace = stored(forecasts, seen)
    limit = pd.Series(60.0, seen.index).where(seen.time >= day(60))
    limited = seen.assign(power_mw=np.fmin(seen.power_mw, limit), curtailed=limit.notna(), limit_mw=limit)
    with workspace.store.writing() as transaction:
        transaction.write("observed_power", limited.assign(time=seen.time.dt.tz_localize(None)))
    observed = windscen.backtest(workspace, start=day(60), end=day(60), n=5).observed_power_mw.to_numpy().ravel()
    truth = seen.power_mw[-24:].to_numpy()
    assert 0 < (truth < 54).sum() < 24
    assert np.allclose(observed, np.where(truth < 54, truth, np.nan), equal_nan=True)


def test_the_built_in_model_holds_berlins_wind_which_it_never_saw(workspace):
    """The delay hides every observation from the method, and none from the score."""
    (workspace.path / "windscen.toml").write_text("[short]\nobservation_delay_h = 100000\n")
    berlin = real_forecasts.berlin(windscen.open_workspace(workspace.path))
    run = windscen.backtest(berlin, start="2021-01-01", end="2022-12-31", horizon=72, n=200, seed=7)
    assert run.method == "borrowed"
    assert run.coverage.sel(scope="sites", forecaster="scenarios") >= 0.8
