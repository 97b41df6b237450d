import re

import numpy as np
import pytest

import windscen
from tests import support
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
