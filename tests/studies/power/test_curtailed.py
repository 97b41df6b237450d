"""`--curtailment` on scenarios and on the guarantee."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from idecomp.libs import Renovaveis as DecompFile
from idessem.dessem import Renovaveis as DessemFile
from inewave.newave import Sistema

import windscen
from tests import support
from tests.exports.deck_samples import newave_deck
from tests.studies.power import limited
from windscen import WindscenError


@pytest.fixture(scope="module")
def space(tmp_path_factory):
    """A, B and C have a year of limits, in run `cuts`. NEW has none."""
    workspace = windscen.init(tmp_path_factory.mktemp("cuts"))
    codes = (*limited.CODES, "NEW")
    windscen.ingest(workspace, "sites", support.sites(*codes))
    windscen.ingest(workspace, "reanalysis", support.reanalysis(*codes, days=6 * 365 + 2, start="2016-01-01 03:00"))
    windscen.ingest(workspace, "curves", support.table_curves(*codes))
    windscen.ingest(workspace, "forecasts", support.forecasts(*codes))
    limited.ingest_as_ons(workspace, limited.records(365)[1])
    windscen.curtailment(workspace, name="cuts")
    return workspace


def short(space, **options):
    return windscen.scenarios_short(space, method="paper", n=300, **options).load()


def test_short_scenarios_gain_delivered_power_and_keep_the_rest(space):
    plain, cut = short(space, half_hourly=True), short(space, half_hourly=True, curtailment="cuts")
    assert "delivered_mw" not in plain and "curtailment" not in plain.attrs["settings"]
    assert cut.power_mw.equals(plain.power_mw)
    assert (cut.delivered_mw <= cut.power_mw).all() and (cut.delivered_mw >= 0).all()
    lost = (cut.power_mw - cut.delivered_mw).sel(site="B").mean("scenario").to_series()
    assert 9 <= (lost.idxmax() + limited.LOCAL).hour <= 14
    share = 1 - cut.delivered_mw.sum(["scenario", "time"]) / cut.power_mw.sum(["scenario", "time"])
    assert np.allclose(cut.share_cut, share, atol=1e-3)


def test_the_factor_scales_the_same_cuts(space):
    whole, half, none = (short(space, curtailment="cuts", curtailment_factor=factor) for factor in (1, 0.5, 0))
    assert np.allclose(whole.power_mw - whole.delivered_mw, 2 * (half.power_mw - half.delivered_mw), atol=0.03)
    assert none.delivered_mw.equals(none.power_mw.rename("delivered_mw"))


def test_a_site_without_limits_of_its_own_is_cut_like_another_and_told_so(space):
    run = short(space, curtailment="cuts")
    assert "so cut as" in run.attrs["notices"] and "NEW" in run.attrs["notices"]
    assert run.share_cut.sel(site="NEW") > 0.3 * run.share_cut.sel(site="B")
    assert "After cuts" in windscen.report(space, run.attrs["name"]).read_text("utf-8")


def test_mistakes_are_named(space):
    with pytest.raises(WindscenError, match="name the run with --curtailment"):
        short(space, curtailment_factor=2)
    with pytest.raises(WindscenError, match="--curtailment-factor must be from 0"):
        short(space, curtailment="cuts", curtailment_factor=-1)
    with pytest.raises(WindscenError, match="takes a run of kind curtailment"):
        short(space, curtailment=short(space).attrs["name"])


@pytest.fixture(scope="module")
def years(space):
    return windscen.scenarios_hourly(space, sites="A,B,C", n=30, curtailment="cuts", name="years")


def test_hourly_years_lose_what_was_lost_by_day_and_together(space, years):
    accounts = windscen.open_run(space, "cuts")
    assert np.allclose(years.share_cut, accounts.share_lost, atol=0.02)
    lost = (years.power_mw - years.delivered_mw).to_numpy().reshape(3, 30, 365, 24)
    seen = accounts.lost_mw.to_numpy().reshape(3, 365, 24)
    for hours in (slice(6), slice(8, 16)):
        assert np.isclose(lost[..., hours].mean(), seen[..., hours].mean(), rtol=0.15)
    assert np.isclose(np.corrcoef(lost.sum(3).reshape(3, -1))[1, 2], np.corrcoef(seen.sum(2))[1, 2], atol=0.1)


@pytest.fixture(scope="module")
def months(space):
    windscen.ftm(space, sites="A,B,C")
    return windscen.scenarios_monthly(space, sites="A,B,C", months=12, n=300, curtailment="cuts").load()


def test_months_lose_what_hourly_years_do(months, years):
    assert (months.delivered_mw <= months.power_mw).all()
    assert np.allclose(months.share_cut, years.share_cut, atol=0.015)


def test_the_guarantee_gains_levels_after_cuts_and_keeps_its_own(space, years):
    plain, cut = windscen.guarantee(space, "years"), windscen.guarantee(space, "years", curtailment="cuts")
    assert all(cut[name].equals(plain[name]) for name in plain.data_vars)
    assert np.allclose(cut.p50_curtailed_mw, years.delivered_mw.mean("time").median("scenario"), rtol=0.02)
    assert (cut.p90_curtailed_mw < cut.p50_curtailed_mw).all() and (cut.p90_curtailed_mw < cut.p90_mw).all()
    none = windscen.guarantee(space, "years", curtailment="cuts", curtailment_factor=0)
    assert np.allclose(none.p90_curtailed_mw, plain.p90_mw)


@pytest.mark.parametrize(("available", "variable"), [(False, "delivered_mw"), (True, "power_mw")])
def test_decks_get_the_power_after_cuts_unless_asked_otherwise(space, months, tmp_path, available, variable):
    days = short(space, half_hourly=True, curtailment="cuts")
    assert days.share_cut.sel(site="B") > 0.02 and months.share_cut.sel(site="B") > 0.02

    (path,) = windscen.export(space, "dessem", days, tmp_path / "dessem", quantile=0.2, available=available)
    written = DessemFile.read(str(path)).eolica_geracao(df=True).query("codigo_usina == 2").geracao
    assert np.allclose(written, days[variable].sel(site="B").quantile(0.2, "scenario"), atol=0.011)

    (path,) = windscen.export(space, "decomp", months, tmp_path / "decomp", scenarios=3, available=available)
    written = DecompFile.read(str(path)).pee_ger_per_pat_cen(df=True).query("codigo_pee == 2 and patamar == 1").geracao
    assert np.allclose(written[-3:], months[variable].sel(site="B")[:3, 1], atol=0.011)

    deck = newave_deck(tmp_path / "deck", years=(2022,), first_month=1)
    (path,) = windscen.export(space, "newave", months, tmp_path / "newave", deck=deck, available=available)
    written = Sistema.read(str(path)).geracao_usinas_nao_simuladas.query("codigo_submercado == 3 and indice_bloco == 3")
    assert np.allclose(written.valor, months[variable].sum("site").mean("scenario"), atol=0.011)

    windscen.export(space, "pypsa", days, tmp_path / "pypsa", scenario=2, available=available)
    per_unit = pd.read_csv(tmp_path / "pypsa/generators-p_max_pu.csv")
    assert np.allclose(100 * per_unit["B"], days[variable].sel(site="B")[2], atol=0.001)
    assert not days.delivered_mw.sel(site="B")[2].equals(days.power_mw.sel(site="B")[2])


@pytest.mark.parametrize(
    ("format", "read"),
    [("csv", pd.read_csv), ("parquet", pd.read_parquet), ("netcdf", xr.load_dataset)],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_tables_hold_the_power_both_before_and_after_cuts(space, months, tmp_path, format, read):
    written = read(windscen.export(space, format, months, tmp_path / f"months.{format}")[0])
    for variable in ("power_mw", "delivered_mw"):
        assert np.allclose(written[variable].to_numpy().ravel(), months[variable].to_numpy().ravel(), atol=0.005)
    assert written["delivered_mw"].sum() < 0.98 * written["power_mw"].sum()
