import numpy as np
import pytest

import windscen
from tests import support
from tests.pages import markup, plots
from windscen.reports.parts import fans
from windscen.reports.short import median_distance

HOSTILE = "</script><script>alert(1)</script> {x} ção"


def test_names_stay_text(tmp_path):
    workspace = windscen.from_tables(
        sites=support.sites(HOSTILE, "B", "gone", submarket=["<b>", "S", "S"]),
        forecasts=support.forecasts(HOSTILE, "B"),
        curves=support.table_curves(HOSTILE),
    )
    path = windscen.report(workspace, windscen.scenarios_short(workspace, n=50), tmp_path / "page.html")
    page = markup(path)
    assert "<script>alert" not in path.read_text("utf-8")
    assert "<b>" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; {x} ção" in page
    assert "Provisional bands" in page
    assert "Left out: no forecast" in page


def test_the_answer_and_the_first_plot_are_the_fleets_total(loaded, tmp_path):
    run = windscen.scenarios_short(loaded, n=50, seed=1)
    page, total = windscen.report(loaded, run, tmp_path / "page.html"), run.power_mw.sum("site").to_numpy()
    band = plots(page)[0]["series"][1]
    assert band["name"] == "Central 90%"
    assert np.allclose([band["low"], band["high"]], np.quantile(total, [0.05, 0.95], axis=0), atol=0.01)
    assert f"expect {total.mean():.{0 if total.mean() >= 100 else 1}f} average MW" in markup(page)


def test_median_distance_is_relative_to_the_mean_forecast():
    assert median_distance(np.array([1, 11, 5.0]), np.array([0, 10, np.nan])) == pytest.approx(0.2)


def test_fan_quantiles_are_numpys():
    scenarios = np.random.default_rng(0).random((37, 3))
    scenarios[5, 1] = np.nan
    assert np.allclose(fans.quantiles(scenarios), np.quantile(scenarios, fans.LEVELS, axis=0), equal_nan=True)
