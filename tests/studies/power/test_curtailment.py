"""The accounts of lost energy."""

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import support
from tests.studies.power import limited
from windscen import WindscenError


@pytest.fixture(scope="module")
def records():
    return limited.records(90)


@pytest.fixture(scope="module")
def space(records, tmp_path_factory):
    workspace = windscen.init(tmp_path_factory.mktemp("accounts"))
    places = {"latitude": [-5, -5.1, -9], "longitude": -37, "cluster": ["north", "north", "south"]}
    windscen.ingest(workspace, "sites", support.sites(*limited.CODES, name=["<b>A</b>", "B", "C"], **places))
    limited.ingest_as_ons(workspace, records[1])
    windscen.curtailment(workspace, name="cuts")
    return workspace


def by_site_month_and_reason(rows, lost):
    month = rows.din_instante.dt.to_period("M").dt.to_timestamp()
    return lost.groupby([rows.id_ons, month, rows.cod_razaorestricao]).sum().drop("", level=2)


def test_the_figure_by_reference_is_the_plain_sum(space, records):
    rows, run = records[1], windscen.open_run(space, "cuts")
    expected = by_site_month_and_reason(rows, (rows.val_geracaoreferencia - rows.val_geracao).clip(lower=0))
    found = run.lost_by_reference_mwh.to_series()
    assert np.allclose(found[expected.index], expected, rtol=1e-4) and np.isclose(found.sum(), expected.sum())
    assert np.isclose(run.generated_mwh.sum(), rows.val_geracao.sum())


def test_our_estimate_finds_the_loss_that_a_low_reference_misses(space, records):
    truth, run = limited.true_loss(records[1]).groupby(records[1].id_ons).sum(), windscen.open_run(space, "cuts")
    assert np.allclose(run.lost_mwh.sum(["month", "reason"]), truth, rtol=0.06)
    assert run.lost_by_reference_mwh.sum() < 0.8 * truth.sum()
    assert np.allclose(run.lost_mw.sum("time"), run.lost_by_origin_mwh.sum(["month", "origin"]), rtol=1e-3)
    assert np.allclose(run.lost_by_origin_mwh.sel(origin="LOC"), run.lost_mwh.sel(reason="CNF"))


@pytest.mark.parametrize(("start", "end"), [("2021-02-01", "2021-02-28"), ("2021-02", "2021-02")])
def test_a_period_takes_whole_local_days_and_gives_the_same_month(space, start, end):
    run, whole = windscen.curtailment(space, start=start, end=end), windscen.open_run(space, "cuts")
    assert run.metered_hours.to_numpy().tolist() == [[28 * 24]] * 3
    assert np.allclose(run.lost_mwh, whole.lost_mwh.sel(month=run.month))


def test_clusters_add_up_their_sites(space):
    sites, clusters = windscen.open_run(space, "cuts"), windscen.curtailment(space, by="cluster")
    assert np.allclose(clusters.lost_mwh.sel(site="north"), sites.lost_mwh.sel(site=["A", "B"]).sum("site"))


def test_the_report_and_the_export_hold_the_accounts(space, tmp_path):
    run, page = windscen.open_run(space, "cuts"), windscen.report(space, "cuts").read_text("utf-8")
    assert f"{float(run.lost_mwh.sum()):,.0f} MWh" in page and "<b>A</b>" not in page
    assert "grid and rules forward" in page and "Neighbour" in page and "Brier" in page
    table = pd.read_csv(windscen.export(space, "csv", "cuts", tmp_path / "cuts.csv")[0])
    assert table.loc[0, ["site", "month", "reason"]].tolist() == ["A", "2021-01-01", "CNF"]
    assert np.isclose(table.lost_mwh.sum(), run.lost_mwh.sum())


def test_a_plain_table_needs_a_guide_and_measured_wind_is_one(workspace, records, cli):
    wind, rows = records
    assert "no record of limits" in cli("curtailment").err
    windscen.ingest(workspace, "observations", limited.as_plain_table(rows))
    refused = cli("curtailment")
    assert refused.status == 2 and "windscen fit-power" in refused.err
    windscen.ingest(workspace, "observations", wind)
    assert "limits took" in cli("curtailment", "--name", "cuts").out
    run = windscen.open_run(workspace, "cuts")
    assert np.isclose(run.lost_mwh.sel(reason="unstated").sum(), limited.true_loss(rows).sum(), rtol=0.04)
    assert run.lost_by_reference_mwh.isnull().all()


def test_learnt_power_is_a_guide(workspace):
    wind, rows = limited.records(400, ["A"])
    windscen.ingest(workspace, "sites", support.sites("A"))
    windscen.ingest(workspace, "reanalysis", wind)
    windscen.ingest(workspace, "observations", limited.as_plain_table(rows))
    windscen.fit_power(workspace)
    run = windscen.curtailment(workspace)
    assert run.guides.item() == "learnt power"
    assert np.isclose(run.lost_mwh.sum(), limited.true_loss(rows).sum(), rtol=0.08)


def test_a_site_that_was_always_limited_keeps_the_reference_and_says_so(workspace, records):
    rows = records[1].query("id_ons == 'A' and cod_razaorestricao != ''")
    limited.ingest_as_ons(workspace, rows)
    run = windscen.curtailment(workspace)
    assert run.lost_mwh.equals(run.lost_by_reference_mwh) and "too few steps" in run.attrs["notices"]


def test_a_plant_takes_its_conjuntos_marks_and_is_not_counted_beside_it(workspace, records):
    wind, rows = records[0].query("site == 'B'"), records[1].query("id_ons == 'B'")
    limited.ingest_as_ons(workspace, rows.assign(id_ons="CJU_B", nom_usina="CONJ. B", ceg="-"))
    detail = pd.DataFrame({"din_instante": rows.din_instante, "val_geracaoverificada": rows.val_geracao / 2})
    detail = detail.assign(id_ons="B1", nom_conjuntousina="Conj. B", val_ventoverificado=wind.wind_speed.to_numpy())
    detail.to_parquet(workspace.path / "detail.parquet")
    windscen.ingest(workspace, "observations", workspace.path / "detail.parquet")
    run = windscen.curtailment(workspace, sites="B1,CJU_B")
    assert run.in_fleet.to_series().to_dict() == {"B1": 0, "CJU_B": 1}
    plant, conjunto = run.lost_mwh.sel(reason="ENE").sum("month").to_numpy()
    assert np.isclose(plant, conjunto / 2, rtol=0.05)
    assert f"limits took {conjunto:,.0f} MWh" in windscen.report(workspace, run).read_text("utf-8")


def test_a_period_without_records_is_refused_with_the_one_that_has_them(space):
    with pytest.raises(WindscenError, match="from 2021-01-01 to 2021-03-31"):
        windscen.curtailment(space, start="2024-01-01")
    with pytest.raises(WindscenError, match="is after --to"):
        windscen.curtailment(space, start="2021-03-01", end="2021-02-01")
