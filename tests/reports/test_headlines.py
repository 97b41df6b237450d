"""What a page says first must not claim more than its run holds."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windscen
from tests import support
from tests.pages import markup
from windscen.inputs.fleet import Site
from windscen.reports import backtest, monthly, provenance
from windscen.reports.language.phrases import Number
from windscen.reports.language.translation import in_english
from windscen.reports.parts import maps
from windscen.reports.parts.places import place_of


def top(workspace, run, folder):
    return markup(windscen.report(workspace, run, folder / "page.html")).partition("</header>")[0]


def test_a_total_says_that_it_lacks_a_site_and_that_its_scenarios_are_few(tmp_path):
    workspace = windscen.from_tables(
        sites=support.sites("A", "B"), forecasts=support.forecasts("A", "B"), curves=support.table_curves("A")
    )
    text = top(workspace, windscen.scenarios_short(workspace, n=1), tmp_path)
    assert "the sites that have power: 1 of 2." in text and "fewer than 20 scenarios" in text
    assert "Provisional bands" in text and "A: it states no hub height" in text and "more notices" in text


def test_the_period_of_a_total_is_the_one_that_all_its_sites_cover(tmp_path):
    forecasts = pd.concat([support.forecasts("A"), support.forecasts("B", hours=6)])
    workspace = windscen.from_tables(
        sites=support.sites("A", "B"), forecasts=forecasts, curves=support.table_curves("A", "B")
    )
    run = windscen.scenarios_short(workspace, n=20)
    last = run.power_mw.sel(site="B").dropna("time").indexes["time"][-1]
    assert last < run.indexes["time"][-1]
    assert f"to {last - pd.Timedelta(hours=3):%Y-%m-%d %H:%M}, expect" in top(workspace, run, tmp_path)


def test_mean_wind_does_not_pass_for_energy(tmp_path):
    workspace = windscen.from_tables(sites=support.sites("A"), reanalysis=support.reanalysis("A", days=1500))
    few = windscen.reduce(workspace, windscen.scenarios_hourly(workspace, n=4), points=2)
    text = top(workspace, few, tmp_path)
    assert f"mean wind by {abs(few.energy_kept.item() - 1):.1%} at most" in text and "nergy" not in text


@pytest.mark.parametrize(
    ("method", "name", "values"),
    [
        ("borrowed+calibrated", "issue_method", [["calibrated", "calibrated"], ["borrowed", "calibrated"]]),
        ("calibrated+paper", "calibrated", [[1, 1], [0, 1]]),  # as the first release stored it
    ],
)
def test_a_backtest_warns_only_of_the_sites_that_were_not_calibrated(method, name, values):
    attrs = {"kind": "backtest", "method": method, "left_out": "{}", "notices": "{}"}
    run = xr.Dataset({name: (("site", "issue_time"), values)}, {"site": ["A", "B"]}, attrs)
    (warning,) = provenance.warnings(run)
    assert "bands at B:" in in_english(warning.text)


def test_a_yardstick_is_compared_on_the_hours_that_it_has():
    crps = np.array([[10, 1], [np.nan, 2], [40, 4]]).reshape(3, 1, 2, 1)
    run = xr.Dataset(
        {"crps": (("forecaster", "site", "issue_time", "lead"), crps)}, {"forecaster": ["scenarios", "analog", "paper"]}
    )
    assert backtest._site_ratios(run) == pytest.approx([0.5])


def test_a_figure_that_a_method_lists_is_a_number_even_if_a_site_has_it_as_its_code():
    sites = {"1": place_of("1", "")}
    assert monthly._listed_cell("1", "Anchor", sites) == sites["1"]
    for text, value in (("1", 1), ("-0.25", -0.25), ("1,204", 1204), ("2019", 2019)):
        cell = monthly._listed_cell(text, "Factor", sites)
        assert isinstance(cell, Number) and (cell.value, in_english(cell)) == (value, text)


def test_a_run_by_cluster_that_keeps_its_farms_has_a_map():
    register = {
        code: Site(code, latitude=latitude, longitude=-40, cluster="K") for code, latitude in (("A", -5), ("B", -7))
    }
    assert maps.positions(["K", "A"], register, "cluster").tolist() == [[-40, -6], [-40, -5]]


def test_capacity_that_is_not_yet_in_service_does_not_lower_the_capacity_factor(tmp_path):
    sites = support.sites("A", "A", start=["2010-01-01", "2040-01-01"])
    workspace = windscen.from_tables(sites=sites, forecasts=support.forecasts("A"), curves=support.table_curves("A"))
    run = windscen.scenarios_short(workspace, n=20)
    assert f"Capacity factor</dt><dd>{run.power_mw.mean().values / 100:.0%}" in top(workspace, run, tmp_path)
