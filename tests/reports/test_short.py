import re

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import support
from windscen.reports.parts import fans
from windscen.reports.parts.site_fans import Fan, site_fans
from windscen.reports.short import median_distance

HOSTILE = "<script>alert(1)</script> $\\frac$ ção"


def test_the_page_is_self_contained_and_names_stay_text(tmp_path):
    workspace = windscen.from_tables(
        sites=support.sites(HOSTILE, "B", "gone", submarket=["<b>", "S", "S"]),
        forecasts=support.forecasts(HOSTILE, "B"),
        curves=support.table_curves(HOSTILE),
    )
    page = windscen.report(workspace, windscen.scenarios_short(workspace, n=50), tmp_path / "page.html").read_text(
        "utf-8"
    )
    assert "<script" not in page
    assert "<b>" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; $\\frac$ ção" in page
    assert [source[:15] for source in re.findall(r'src="([^"]*)', page)] == ["data:image/png;"] * 4
    assert "Provisional bands" in page
    assert "Left out: no forecast" in page


def test_median_distance_is_relative_to_the_mean_forecast():
    assert median_distance(np.array([1, 11, 5.0]), np.array([0, 10, np.nan])) == pytest.approx(0.2)


def test_a_sites_chart_does_not_depend_on_those_drawn_before_it():
    times, rng = pd.date_range("2024-01-01", periods=24, freq="h"), np.random.default_rng(0)
    low, high = (
        {"Power": Fan(fans.quantiles(size * rng.random((50, 24))), np.full(24, size / 2), np.empty((0, 24)))}
        for size in (5, 500)
    )
    with site_fans(times, "Time") as charts:
        first, other, again = (charts.picture("", shown).png_base64 for shown in (low, high, low))
    assert first == again != other


def test_fan_quantiles_are_numpys():
    scenarios = np.random.default_rng(0).random((37, 3))
    scenarios[5, 1] = np.nan
    assert np.allclose(fans.quantiles(scenarios), np.quantile(scenarios, fans.LEVELS, axis=0), equal_nan=True)
