"""A method is one module and one line of a table: commands, settings, runs and reports need nothing more."""

import sys
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

import windscen
from tests import support
from windscen import methods
from windscen.studies.hourly.method import HourlyMethod
from windscen.studies.short.method import ShortMethod, SiteFit, Stored


@pytest.fixture
def register(monkeypatch):
    def add(table, method):
        monkeypatch.setitem(sys.modules, "trivial_method", SimpleNamespace(METHOD=method))
        monkeypatch.setitem(table.modules, method.name, "trivial_method")

    return add


@dataclass(frozen=True)
class Level:
    speed: float


def test_a_new_hourly_method_runs_is_stored_and_is_reported(workspace, cli, register):
    def sampler(model, _shared, _code):
        return lambda block: np.full((block.size, 8760), round(100 * model.speed), np.uint16)

    fits = []

    def fit(days, _shared):
        fits.append(days)
        return Level(float(np.nanmean(days.speeds)))

    words = {"about": "Every hour is the mean.", "warning": "No weather at {sites}."}
    register(methods.HOURLY, HourlyMethod(name="flat", revision=1, stored_as=Level, fit=fit, sampler=sampler, **words))
    history = support.reanalysis("A", days=365)
    windscen.ingest(workspace, "reanalysis", history)
    assert cli("scenarios", "hourly", "--method", "flat", "-n", 2, "--name", "r").status == 0
    run = windscen.open_run(workspace, "r")
    assert run.method == "flat" and np.allclose(run.wind_speed, history.wind_speed.mean(), atol=0.006)
    page = windscen.report(workspace, "r").read_text("utf-8")
    assert "Every hour is the mean." in page and "No weather at A." in page
    windscen.scenarios_hourly(workspace, method="flat", n=3)
    assert len(fits) == 1, "the stored model serves the second run"


@dataclass(frozen=True)
class Forecast:
    speed: np.ndarray

    def hourly(self, block):
        return {"wind_speed": np.tile(self.speed, (block.size, 1))}


def test_a_new_short_term_method_serves_runs_settings_backtests_and_reports(loaded, register):
    def fit(case):
        speed = case.job.ensemble.combined(case.job.ensemble.speed)
        return SiteFit(method="plain", source=Forecast(speed), stored={"peak": Stored(float(speed.max()), "m s-1")})

    register(methods.SHORT, ShortMethod(name="plain", revision=1, about="Only the forecast.", fit=fit, learns=False))
    (loaded.path / "windscen.toml").write_text('[daily]\nmethod = "plain"')
    workspace = windscen.open_workspace(loaded.path)
    run = windscen.scenarios_short(workspace, method=workspace.settings.daily.method, n=3)
    assert run.method == "plain" and abs(run.wind_speed - run.forecast_wind_speed).max() < 0.006
    assert np.allclose(run.peak, run.forecast_wind_speed.max("time"))
    assert "Only the forecast." in windscen.report(workspace, run).read_text("utf-8")

    windscen.ingest(workspace, "observations", support.reanalysis("A", days=2, start=support.ISSUE.tz_localize(None)))
    scores = windscen.backtest(workspace, start="2021-02-08", end="2021-02-08", horizon=24, method="plain", n=3)
    crps = scores.mean_score.sel(scope="sites", score="crps")
    assert scores.method == "plain"
    assert crps.sel(forecaster="scenarios").item() == pytest.approx(
        crps.sel(forecaster="raw forecast").item(), abs=0.01
    )


def test_an_unknown_method_in_the_settings_lists_the_known_ones(configured):
    with pytest.raises(windscen.WindscenError, match=r"daily\.method: it should be auto, paper"):
        configured('[daily]\nmethod = "papper"')


@pytest.mark.parametrize("kind", methods.BY_KIND)
def test_each_line_of_a_table_names_the_method_that_its_module_holds(kind):
    table = methods.BY_KIND[kind]
    assert [table.choose(name).name for name in table.modules] == list(table.modules)
