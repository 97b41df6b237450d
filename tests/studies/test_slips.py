"""Ordinary slips that must not give a wrong result in silence."""

import pandas as pd
import pytest

import windscen
from tests import support
from windscen import WindscenError
from windscen.intake.feeds import forecast_is_late
from windscen.studies.short.daily import issues_due


@pytest.mark.parametrize("capacity", [None, 42.0])
def test_a_turbines_curve_is_not_scaled_without_a_capacity(capacity):
    curves = support.table_curves("A", "B").assign(power_mw=lambda rows: rows.power_mw * 0.042)
    sites = support.sites("A", "B", capacity_mw=[None, capacity])
    run = windscen.scenarios_short(
        windscen.from_tables(sites=sites, curves=curves, forecasts=support.forecasts("A", "B"))
    )
    assert list(run.power_mw.max(["scenario", "time"]).values) == pytest.approx([4.2, capacity or 4.2], abs=0.01)
    assert "give the site a capacity_mw" in run.attrs["notices"]


def test_part_of_a_run_is_not_taken_for_the_whole(loaded, tmp_path):
    run = windscen.scenarios_short(loaded, n=5)
    for part in (run.sel(site=["A"]), run.sel(site="A"), run.isel(time=slice(3))):
        with pytest.raises(WindscenError, match="not the whole"):
            windscen.export(loaded, "csv", part, tmp_path / "out.csv")
    with pytest.raises(WindscenError, match="not a workbook"):
        windscen.export(loaded, "csv", run, tmp_path / "out.xlsx")
    assert windscen.export(loaded, "csv", run.load(), tmp_path / "out.csv")


def test_a_forecast_from_the_future_does_not_pass_for_the_latest(loaded):
    (receipt,) = windscen.ingest(
        loaded, "forecasts", support.forecasts("A", issue=pd.Timestamp("2162-02-08", tz="UTC"))
    )
    assert "yet to come" in receipt.warnings[0]
    assert windscen.scenarios_short(loaded, n=5).attrs["issue_time"].startswith("2021")
    assert [issue.year for issue in issues_due(loaded, [])] == [2021]
    assert forecast_is_late(loaded) and not windscen.status(loaded)["healthy"]


def test_a_sites_file_that_clears_columns_says_so(loaded):
    (receipt,) = windscen.ingest(loaded, "sites", pd.DataFrame({"site": ["A", "NEW"], "capacity_mw": 70}))
    assert "rows of A whole, which clears submarket;" in receipt.warnings[0]
    assert not windscen.ingest(loaded, "sites", support.sites("A"))[0].warnings


def test_a_curve_file_with_two_curves_says_which_it_took(tmp_path):
    text = "Velocidade (m/s);Potência 1,225 (kW);Potência 1,15 (kW)\n3;0;0\n8;2000;1800\n12;4200;4100\n"
    assert any("1,225" in note for note in support.read_text(tmp_path, text, "curves", site="A").assumed)
    other = support.read_text(tmp_path, text, "curves", site="A", column="Potência 1,15 (kW)")
    assert support.rows_of(other)["power_mw"].max() == pytest.approx(4.1)
