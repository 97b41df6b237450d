import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import windscen
from tests import support
from tests.pages import table_rows
from tests.support import real
from windscen.demo.synthetic import red_noise
from windscen.methods import EXTEND
from windscen.models.longterm import mcp

REFERENCE = support.reanalysis("M", days=6 * 365, start="2012-01-01 03:00")


def mast(days=730, noise=1.0, slope=1.1):
    rows = REFERENCE[-24 * days :]
    return rows.assign(
        wind_speed=(0.5 + slope * rows.wind_speed + noise * red_noise(np.random.default_rng(5), (len(rows),), 6)).clip(
            0
        )
    )


def extended(observations, **options):
    return windscen.extend(windscen.from_tables(reanalysis=REFERENCE, observations=observations), **options).isel(
        site=0
    )


def test_the_papers_regression_is_ordinary_least_squares():
    rng, times = np.random.default_rng(0), pd.date_range("2020", periods=9000, freq="h")
    speed, direction, rows = 8 * rng.weibull(2, 9000), rng.uniform(0, 360, 9000), np.arange(9000)
    measured = 5 + speed + np.sin(np.radians(direction)) + rng.normal(0, 1, 9000)
    reference = mcp.Reference(speed, direction, times.hour.to_numpy(), times.month.to_numpy() - 1, (100.0,))
    waves = [wave(angle) for angle in (np.radians(direction), 2 * np.pi * rows / 100) for wave in (np.sin, np.cos)]
    regressors = np.column_stack(
        [speed, *waves, pd.get_dummies(times.hour), pd.get_dummies(times.month, drop_first=True)]
    )
    ours = mcp.predict(mcp.fit(reference, rows, measured, EXTEND.choose("paper").form), reference, rows)
    assert np.allclose(ours, sm.OLS(measured, regressors).fit().fittedvalues, atol=1e-3)


def trade_wind():
    """A year whose directions span a narrow arc, but for three odd hours."""
    rng, times = np.random.default_rng(0), pd.date_range("2020", periods=9000, freq="h")
    speed, direction = rng.uniform(5, 11, 9000), rng.normal(110, 8, 9000)
    measured = speed + 0.03 * (direction - 110) + red_noise(rng, (9000,), 6)
    speed[:3], direction[:3], measured[:3] = (5, 5.1, 5.2), 300, (4, 5, 6)
    return mcp.Reference(speed, direction, times.hour.to_numpy(), times.month.to_numpy() - 1, ()), measured


@pytest.mark.parametrize("method", ["lagged", "paper", "sectors"])
def test_hours_without_a_direction_are_not_biased_in_a_trade_wind(method):
    (reference, measured), rows = trade_wind(), np.arange(9000)
    blind = replace(reference, direction=np.where(rows < 4500, np.nan, reference.direction))
    error = mcp.predict(mcp.fit(reference, rows, measured, EXTEND.choose(method).form), blind, rows) - measured
    assert abs(error[:4500].mean()) < 0.1


@pytest.mark.parametrize("method", ["lagged", "sectors"])
def test_directions_outside_a_trade_winds_arc_give_plausible_speeds(method):
    (reference, measured), rows = trade_wind(), np.arange(9000)
    all_round = replace(reference, direction=rows % 360.0)
    assert (
        abs(
            mcp.predict(mcp.fit(reference, rows, measured, EXTEND.choose(method).form), all_round, rows)
            - reference.speed
        ).max()
        < 4
    )


def test_the_periodogram_finds_the_year_and_skips_the_day():
    periods = mcp.periodogram_peaks(REFERENCE.wind_speed.to_numpy())
    assert periods[0] == pytest.approx(8766, rel=0.001)
    assert not np.isclose(periods, 24, atol=0.01).any()


@pytest.mark.parametrize("method", ["lagged", "paper", "line", "sectors"])
def test_a_known_relation_is_recovered_and_its_residuals_restored(method):
    run = extended(mast(), method=method)
    assert np.sqrt(((run.wind_speed - 0.5 - 1.1 * REFERENCE.wind_speed.to_numpy()) ** 2).mean()) < 0.2
    residual = (run.wind_speed_with_residuals - run.wind_speed).to_series()
    assert (residual.std(), residual.autocorr()) == pytest.approx((1, np.exp(-1 / 6)), abs=0.05)


def test_held_out_measurements_do_not_touch_the_model():
    spoilt = mast()
    spoilt.loc[spoilt.time >= "2017-03-02", "wind_speed"] *= 1.5
    sound, other = (extended(rows, test_from="2017-03-01") for rows in (mast(), spoilt))
    assert sound.wind_speed.equals(other.wind_speed)
    assert (
        other.r2.sel(model="lagged", sample="out", step="hourly")
        < 0.5
        < sound.r2.sel(model="lagged", sample="out", step="hourly")
    )


def test_a_wrong_clock_is_reported_and_can_be_put_right():
    late = mast().assign(time=lambda rows: rows.time + pd.Timedelta("3h"))
    reported, aligned = (extended(late, method="line", align=align) for align in (False, True))
    assert (int(reported.clock_offset_h), "3 h ahead" in reported.notices) == (3, True)
    assert aligned.correlation > reported.correlation + 0.05
    assert int(extended(mast(), method="line").clock_offset_h) == 0


def test_thin_or_unrelated_records_get_a_warning_and_a_simpler_model():
    assert "lacks Jan, Feb" in extended(mast(days=120), method="paper").notices
    unrelated = extended(mast(slope=0).assign(wind_speed=lambda rows: rows.wind_speed + 6))
    assert (unrelated.site_method.item(), "weak" in unrelated.notices) == ("line", True)
    with pytest.raises(windscen.WindscenError, match="on 10 days"):
        extended(mast(days=10))


def test_a_cleaning_log_and_stuck_sensors_leave_data_out_and_the_better_reference_wins():
    rows = mast().rename(columns={"wind_speed": "Spd80mN"})
    rows.iloc[:48, -1] = 3.0
    workspace = windscen.from_tables(observations=rows)
    log = pd.DataFrame(
        {
            "Sensor": ["Spd", "Spd80mS", "Dir"],
            "Start": "2017-01-01T00:00Z",
            "Stop": ["2017-01-01T23:00Z", "2018-01-01T00:00Z", "2018-01-01T00:00Z"],
        }
    )
    windscen.ingest(workspace, "observations", log, site="M")
    windscen.ingest(workspace, "reanalysis", REFERENCE, source="near")
    windscen.ingest(
        workspace, "reanalysis", support.reanalysis("M", days=2400, start="2012-01-01", seed=3), source="far"
    )
    run = windscen.extend(workspace, method="line")
    assert int(run.fitted_hours[0]) == len(rows) - 48 - 24
    assert [one["reference"] for one in json.loads(run.references)["M"]] == ["near", "far"]


def test_guarantee_matches_a_case_worked_by_hand(tmp_path):
    # Each local year has one steady speed, so on a curve of 1 MW per m/s its production is that speed.
    speeds = {2009: 20, 2010: 5, 2011: 6, 2012: 7, 2013: 8, 2014: 9, 2015: 10, 2016: 20}
    times = pd.date_range("2009-11-01", "2016-02-10", freq="h", tz="Etc/GMT+3")
    wind = pd.DataFrame(
        {"site": "M", "time": times, "wind_speed": times.year.map(speeds) + 0.02 * (-1.0) ** times.hour}
    )
    curve = pd.DataFrame({"site": "M", "wind_speed": [0, 25], "power_mw": [0, 25]})
    workspace = windscen.from_tables(reanalysis=wind, observations=wind, curves=curve)
    history = windscen.extend(workspace, method="variance-ratio")
    options = {
        "wake": 0.1,
        "teif": 0.02,
        "ip": 0.01,
        "losses_mwh": 876,
        "measurement_uncertainty": 0.03,
        "power_uncertainty": 0.04,
        "certified": 6.0,
    }
    run = windscen.guarantee(workspace, history, **options)
    site = run.isel(site=0)
    # Six whole years, 5 to 10 MW gross. The 10% quantile is 5.5, and the median 7.5.
    assert (site.p50_mw, site.p90_mw) == pytest.approx((0.9 * 7.5, 0.9 * 5.5), abs=1e-3)
    assert site.guarantee_mw == pytest.approx((0.9 * 5.5 * 8760 * 0.98 * 0.99 - 876) / 8760, abs=1e-3)
    assert site.annual_mw.sel(year=2012) == pytest.approx(0.9 * 7, abs=1e-3)
    # January has seven whole months, the last at 20 MW; its 10% quantile is 5.6.
    assert site.monthly_guarantee_mw[0] == pytest.approx(
        (0.9 * 5.6 * 744 * 0.98 * 0.99 - 876 * 744 / 8760) / 744, abs=1e-3
    )
    # Six years that correlate at 0.4: their mean has 0.3274 of a year's variance, and their variance 3.62 degrees of
    # freedom. Measurement and power model make 5% together.
    later = np.std([5, 6, 7, 8, 9, 10], ddof=1) * np.sqrt(1.3274 / 0.6726 * 5 / 6) * stats.t.ppf(0.9, 3.62)
    assert site.p90_uncertain_mw == pytest.approx(0.9 * (7.5 - np.hypot(later, 1.2816 * 7.5 * 0.05)), abs=0.02)
    thin_air = windscen.guarantee(workspace, history, air_density=1.225 * 0.9**3)
    assert thin_air.p50_mw[0] == pytest.approx(0.9 * 7.5, abs=1e-3)
    assert "met in 4 of 6 years" in windscen.report(workspace, run, tmp_path / "page.html").read_text("utf-8")


def test_an_extended_history_feeds_the_generators_and_their_years_give_a_guarantee(tmp_path):
    workspace = windscen.from_tables(reanalysis=REFERENCE, observations=mast(), curves=support.table_curves("M"))
    history = windscen.extend(workspace)
    years, months = (
        windscen.scenarios_hourly(workspace, history=history, n=60),
        windscen.scenarios_monthly(workspace, history=history, n=100),
    )
    assert [float(run.wind_speed.mean()) for run in (years, months)] == pytest.approx(
        [float(history.wind_speed.mean())] * 2, rel=0.01
    )
    assert windscen.guarantee(workspace, years).p90_mw[0] == pytest.approx(
        float(years.power_mw.mean("time").quantile(0.1)), abs=0.01
    )
    with pytest.raises(windscen.WindscenError, match="--no-residuals is for an extend run"):
        windscen.guarantee(workspace, years, residuals=False)
    rows = table_rows(windscen.report(workspace, history, tmp_path / "page.html"))
    for model, label in {"lagged": "lagged (used)", "variance-ratio": "variance-ratio"}.items():
        scores = history.r2.sel(site="M", model=model, sample="out").to_numpy()
        assert [label, "out", *(f"{score:.3f}" for score in scores)] in [row[:5] for row in rows]


def test_a_cluster_of_one_site_finds_that_sites_curve():
    workspace = windscen.from_tables(
        sites=support.sites("M", cluster="K"),
        reanalysis=REFERENCE,
        observations=mast(),
        curves=support.table_curves("M"),
    )
    alone, clustered = (
        windscen.guarantee(workspace, windscen.extend(workspace, method="variance-ratio", by=by))
        for by in ("site", "cluster")
    )
    assert float(clustered.p90_mw.sel(site="K")) == pytest.approx(float(alone.p90_mw.sel(site="M")))


def test_air_density_is_not_applied_to_logistic_curves_even_beside_a_table():
    workspace = windscen.from_tables(reanalysis=REFERENCE, observations=mast(), curves=support.table_curves("M"))
    windscen.ingest(workspace, "curves", support.logistic_curves(["M"], pd.date_range("2021-01-01", "2021-12-31")))
    history = windscen.extend(workspace, method="line")
    plain, thin = (windscen.guarantee(workspace, history, air_density=density) for density in (None, 1.0))
    assert float(thin.p50_mw[0]) == float(plain.p50_mw[0])
    assert "--air-density is not used" in thin.notices


def test_on_the_real_mast_the_default_beats_the_paper_which_beats_a_line():
    workspace = windscen.from_tables()
    windscen.ingest(workspace, "reanalysis", real("mast/merra2_ne.csv.gz"), site="M", timezone="UTC")
    windscen.ingest(workspace, "observations", real("mast/mast.csv.gz"), site="M", timezone="UTC", column="Spd80mN")
    scores = (
        windscen.extend(workspace, test_from="2017-01-09").r2.sel(site="M", sample="out", step="hourly").to_series()
    )
    assert scores["lagged"] > scores["paper"] + 0.02 > scores["line"] + 0.03
