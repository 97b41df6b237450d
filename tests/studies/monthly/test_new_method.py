"""A monthly method is one module and one line of a table."""

import sys
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd

import windscen
from tests.pages import table_rows
from windscen import methods
from windscen.studies.monthly.method import Listing, MonthlyFit, MonthlyMethod


@dataclass(frozen=True)
class Level:
    speed: float

    def sampler(self, months, _shared):
        return lambda block: np.full((block.size, len(months)), self.speed)


def test_a_new_monthly_method_runs_is_stored_and_is_reported(monkeypatch, tmp_path):
    def fit(case):
        last = case.history.iloc[-1].to_numpy()
        fitted = MonthlyFit([Level(speed) for speed in last], None)
        fitted.stored["level"] = ("site", last)
        return fitted

    def listings(run):
        return [Listing(title="Levels", header=["Level"], rows=[[f"{run.level.item():.1f} m/s"]], caption="")]

    method = MonthlyMethod(name="last", revision=1, about="The last month stays.", fit_wind=fit, listings=listings)
    monkeypatch.setitem(sys.modules, "trivial_method", SimpleNamespace(METHOD=method))
    monkeypatch.setitem(methods.MONTHLY.modules, "last", "trivial_method")
    wind = pd.DataFrame({"time": pd.date_range("2001-01", periods=72, freq="MS"), "A": np.linspace(6, 8.5, 72)})
    workspace = windscen.from_tables(monthly=wind)
    run = windscen.scenarios_monthly(workspace, method="last", n=3, months=12)
    assert run.method == "last" and np.allclose(run.wind_speed, 8.5)
    page = windscen.report(workspace, run, tmp_path / "page.html")
    assert ["8.5 m/s"] in table_rows(page) and "The last month stays." in page.read_text("utf-8")
