import numpy as np
import pandas as pd
import pytest
import scoringrules

import windscen
from tests import support
from tests.studies.short import real_forecasts
from tests.studies.short.past_issues import day, stored, tables

FORECASTS, SEEN = tables("A", "B", days=60)
CURTAILED = (SEEN.site == "B") & SEEN.time.between(day(50), day(50.5))
SEEN["curtailed"] = CURTAILED


def replay(workspace, first, last=None, **options):
    return windscen.backtest(workspace, start=day(first), end=day(last or first), n=100, seed=2, **options)


@pytest.fixture(scope="module")
def history():
    return stored(FORECASTS, SEEN, curves=support.table_curves("A", "B"))


@pytest.fixture(scope="module")
def run(history):
    return replay(history, 36, 60)


@pytest.mark.parametrize(
    ("variable", "method", "capacity"), [("power", "auto", 100), ("power", "auto", np.nan), ("wind", "paper", 100)]
)
def test_nothing_after_an_issue_changes_its_scenarios(variable, method, capacity):
    reanalysis = support.reanalysis("A", "B", days=200, start="2020-10-01 03:00")

    def scenarios(factor):
        def changed(table, later):
            names = table.columns.intersection(["wind_speed", "power_mw"])
            return table.assign(**{name: table[name].mask(later, table[name] * factor) for name in names})

        workspace = stored(
            changed(FORECASTS, FORECASTS.issue_time > day(40)),
            changed(SEEN, SEEN.time >= day(40)),
            reanalysis=changed(reanalysis, reanalysis.time >= day(40)),
            sites=support.sites("A", "B", capacity_mw=capacity),
        )
        found = replay(workspace, 40, 41, variable=variable, method=method)
        return found["power_mw" if variable == "power" else "wind_speed"].to_numpy()

    same, other = scenarios(1), scenarios(1.6)
    assert np.array_equal(same[:, 0], other[:, 0])
    assert not np.allclose(same[:, 1], other[:, 1], atol=1)


def test_observations_within_the_delay_are_not_used(configured):
    workspace = configured("[short]\nobservation_delay_h = 30\n")
    windscen.ingest(workspace, "forecasts", FORECASTS[FORECASTS.site == "A"])
    found = []
    for hours in (30, 0):
        windscen.ingest(workspace, "observations", SEEN[SEEN.time < day(40) - pd.Timedelta(hours=hours)])
        found.append(replay(workspace, 40).power_mw)
    assert found[0].equals(found[1])


def test_it_replays_what_the_daily_command_draws(history, run):
    young, older = (windscen.scenarios_short(history, issue=day(at), n=100, seed=2).power_mw for at in (45, 57))
    assert np.allclose(run.power_mw[:, 45 - 36], young, atol=0.02)
    assert not np.allclose(run.power_mw[:, 57 - 36], older, atol=0.02)  # the day before's fit served it
    assert np.allclose(replay(history, 56, 57, refit_every=1).power_mw[:, 1], older, atol=0.02)


def test_scores_are_those_of_the_stored_scenarios(run):
    seen = SEEN.power_mw.mask(CURTAILED)[SEEN.time >= day(36)].to_numpy().reshape(2, 25, 24)
    drawn, own = run.power_mw.transpose(..., "scenario").to_numpy(), run.sel(forecaster="scenarios")
    assert np.allclose(own.crps, scoringrules.crps_ensemble(seen, drawn, estimator="fair"), atol=0.02, equal_nan=True)
    total = np.where(np.isnan(seen)[..., None], 0, drawn).sum(0)  # a curtailed site is out of both sides
    assert np.allclose(
        own.fleet_crps, scoringrules.crps_ensemble(np.nansum(seen, 0), total, estimator="fair"), atol=0.03
    )
    raw = FORECASTS[FORECASTS.time >= day(36)].groupby(["site", "time"]).power_mw.mean().to_numpy().reshape(seen.shape)
    assert np.allclose(run.crps.sel(forecaster="raw forecast"), abs(raw - seen), atol=0.02, equal_nan=True)


def test_calibrated_scenarios_hold_their_band_and_beat_the_yardsticks(run):
    assert run.coverage.sel(forecaster="scenarios").to_numpy() == pytest.approx([0.9, 0.9], abs=0.05)
    assert (run.coverage.sel(forecaster="paper") < 0.4).all()
    assert (run.ratio_high.sel(score="crps", forecaster=["paper", "raw forecast", "climatology"]) < 0.85).all()


def test_early_issues_borrow_their_bands_or_stay_empty(history):
    auto, strict = (replay(history, 19, 20, method=method, sites="A") for method in ("auto", "calibrated"))
    assert auto.calibrated.to_numpy().tolist() == [[0, 1]]
    assert auto.issue_method.to_numpy().tolist() == [["borrowed", "calibrated"]]
    assert strict.power_mw[0].notnull().all(["scenario", "lead"]).to_numpy().tolist() == [False, True]


def test_a_period_without_issues_names_the_stored_ones(history):
    with pytest.raises(windscen.WindscenError, match="run from 2021-01-01T03"):
        replay(history, 100)


def test_the_page_shows_the_scores(history, run, tmp_path):
    page = windscen.report(history, run, tmp_path / "page.html").read_text("utf-8")
    for scope in ("sites", "fleet"):
        assert f"{float(run.ratio.sel(scope=scope, score='crps', forecaster='paper')):.3f} (" in page


def test_the_berlin_ensemble_is_calibrated(workspace):
    run = windscen.backtest(real_forecasts.berlin(workspace), start="2021-12-14", end="2022-12-31", horizon=120, seed=7)
    assert run.calibrated.all()
    assert run.coverage.sel(scope="sites", forecaster="scenarios") >= 0.8
    assert run.ratio.sel(scope="sites", score="crps", forecaster="paper") <= 0.7
