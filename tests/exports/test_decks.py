import shutil

import numpy as np
import pandas as pd
import pytest
from idecomp.libs import Renovaveis as DecompFile
from idessem.dessem import Renovaveis as DessemFile
from inewave.libs import Eolica, Indices
from inewave.newave import Patamar

import windscen
from tests import support
from tests.support import real

CODES = ("DSUENH", "São João;& Sul")


@pytest.fixture(scope="module")
def made():
    sites = support.sites(
        CODES[0], *CODES, submarket=["NE", "NE", "S"], start=["2020-01-01", "2026-03-01", "2020-01-01"]
    )
    workspace = windscen.from_tables(
        sites=sites,
        reanalysis=support.reanalysis(*CODES, days=2000, start="2015-01-01 03:00"),
        curves=support.table_curves(*CODES),
        forecasts=support.forecasts(*CODES, issue=pd.Timestamp("2021-02-04 04:00", tz="UTC")),
    )
    windscen.ftm(workspace, name="ftm")
    windscen.scenarios_monthly(workspace, name="months", months=3, n=120)
    windscen.scenarios_short(workspace, name="days", n=30, half_hourly=True)
    return workspace


def test_newave_files_read_back_with_inewave(made, tmp_path):
    windscen.export(made, "newave", "ftm", tmp_path, start="2026-01", months=24)
    run = windscen.open_run(made, "ftm")

    def read(name):
        return Eolica.read(str(tmp_path / name))

    assert list(read("eolica-cadastro.csv").pee_cad(df=True).nome_pee) == ["DSUENH", "Sao_Joao___Sul"]
    assert list(read("eolica-cadastro.csv").pee_pot_inst_per(df=True).potencia_instalada[:3]) == [100, 100, 200]
    assert np.allclose(read("eolica-fte.csv").pee_fpvp_lin_pu_per(df=True).coeficiente_linear, run.intercept)
    assert list(read("eolica-submercado.csv").pee_subm(df=True).codigo_submercado) == [3, 2]
    assert len(read("eolica-geracao.csv").pee_ger_prof_per_pat(df=True)) == 2 * 24 * 3
    assert (
        len(read("eolica-config.csv").pee_config_per(df=True)) == len(read("eolica-posto.csv").pee_posto(df=True)) == 2
    )
    history = read("hist-ventos.csv").vento_hist(df=True)
    assert np.allclose(history.velocidade[:61], run.history_wind_speed[0, :61], atol=0.001)
    assert len(history) == 2 * 61
    assert len(Indices.read(str(tmp_path / "indices.csv")).data) >= 9


def test_an_index_in_the_way_is_merged_and_its_original_kept(made, tmp_path):
    (tmp_path / "INDICES.CSV").write_bytes(own := b"& coment\xe1rio\r\nOUTRA-CHAVE; ; outro.csv")
    for _ in range(2):
        windscen.export(made, "newave", "ftm", tmp_path, start="2026-01")
    merged = (tmp_path / "INDICES.CSV").read_bytes()
    assert (merged.startswith(own), merged.count(b"\r\n"), (tmp_path / "INDICES.CSV.original").read_bytes()) == (
        True,
        11,
        own,
    )


def test_a_deck_whose_wind_was_taken_out_gives_no_double_count_warning(made, tmp_path, caplog):
    windscen.export(made, "newave", "ftm", tmp_path, start="2022-01", deck=real("decks/newave_2021_legacy"))
    assert "has no wind block" in caplog.text
    assert "twice" not in caplog.text


def test_a_real_newave_deck_gives_its_factors_and_a_warning(made, tmp_path, caplog):
    deck = real("decks/newave_202601")
    windscen.export(made, "newave", "ftm", tmp_path, start="2026-01", months=12, deck=deck)
    theirs = Patamar.read(str(deck / "PATAMAR.DAT")).usinas_nao_simuladas
    theirs = theirs[(theirs.codigo_submercado == 3) & (theirs.indice_bloco == 3) & (theirs.data.dt.year == 2026)]
    ours = Eolica.read(str(tmp_path / "eolica-geracao.csv")).pee_ger_prof_per_pat(df=True)
    assert np.allclose(ours.profundidade[:36], theirs.sort_values(["data", "patamar"]).valor)
    assert (tmp_path / "indices.csv").read_bytes().startswith((deck / "indices.csv").read_bytes().rstrip())
    assert "would count twice" in caplog.text


def test_decomp_file_reads_back_and_serves_as_a_deck(made, tmp_path):
    (path,) = windscen.export(made, "decomp", "months", tmp_path / "first", scenarios=4)
    power, table = (
        windscen.open_run(made, "months").power_mw[0],
        DecompFile.read(str(path)).pee_ger_per_pat_cen(df=True),
    )
    own = table[(table.codigo_pee == 1) & (table.patamar == 1)]
    assert np.allclose(own.geracao, [float(power[:, 0].mean())] * 5 + list(power[:4, 1].values), atol=0.011)
    assert (
        windscen.export(made, "decomp", "months", tmp_path / "second", deck=path)[0].read_bytes() == path.read_bytes()
    )
    with pytest.raises(windscen.WindscenError, match="never changed"):
        windscen.export(made, "decomp", "months", path, deck=path, overwrite=True)


def test_one_decomp_scenario_still_ends_in_the_second_month(made, tmp_path, caplog):
    (path,) = windscen.export(made, "decomp", "months", tmp_path / "first", scenarios=1)
    means = windscen.open_run(made, "months").power_mw[0].mean("scenario").to_numpy()
    own = DecompFile.read(str(path)).pee_ger_per_pat_cen(df=True).query("codigo_pee == 1 and patamar == 1")
    assert np.allclose(own.geracao, means[[0, 0, 0, 0, 0, 1]], atol=0.011)
    windscen.export(made, "decomp", "months", tmp_path / "second", deck=path)
    assert "holds the total" not in caplog.text


def test_a_site_without_power_is_not_left_out_in_silence(made, tmp_path, caplog):
    windscen.ftm(made, sites=[CODES[0]], name="one")
    windscen.scenarios_monthly(made, ftm="one", name="partial", months=2, n=2)
    (path,) = windscen.export(made, "decomp", "partial", tmp_path)
    assert (path.read_text().count("PEE-CAD"), f"left out {CODES[1]}: wind and no power" in caplog.text) == (1, True)


def test_the_newave_deck_that_is_read_is_not_written_into(made, tmp_path):
    (tmp_path / "indices.csv").write_bytes(own := b"OUTRA-CHAVE; ; outro.csv")
    with pytest.raises(windscen.WindscenError, match="never changed"):
        windscen.export(made, "newave", "ftm", tmp_path, start="2026-01", deck=tmp_path, overwrite=True)
    assert list(support.files_under(tmp_path).values()) == [own]


def test_a_real_decomp_deck_changes_only_in_the_runs_submarkets(made, tmp_path):
    deck = real("decks/decomp_202601/renovaveis.csv")
    (path,) = windscen.export(made, "decomp", "months", tmp_path, deck=deck.parent)
    changed = [
        new
        for old, new in zip(deck.read_bytes().splitlines(), path.read_bytes().splitlines(), strict=True)
        if old != new
    ]
    assert {tuple(line.split(b";")[:2]) for line in changed} == {(b"PEE-GER-PER-PAT-CEN", pee) for pee in (b"2", b"3")}
    last = DecompFile.read(str(path)).pee_ger_per_pat_cen(df=True).query("codigo_pee == 3 and cenario == 116").geracao
    assert np.allclose(last, float(windscen.open_run(made, "months").power_mw[0, 115, 1]), atol=0.011)


def test_dessem_file_reads_back_in_local_half_hours(made, tmp_path):
    (path,) = windscen.export(made, "dessem", "days", tmp_path, quantile=0.1)
    table = DessemFile.read(str(path)).eolica_geracao(df=True).query("codigo_usina == 1")
    assert table.iloc[1][["dia_inicio", "hora_inicio", "meia_hora_inicio", "hora_fim", "meia_hora_fim"]].tolist() == [
        4,
        1,
        1,
        2,
        0,
    ]
    assert np.allclose(table.geracao, windscen.open_run(made, "days").power_mw[0].quantile(0.1, "scenario"), atol=0.011)


def test_a_real_dessem_deck_keeps_other_plants_and_other_hours(made, tmp_path):
    deck = shutil.copy(real("decks/dessem/renovaveis_toy.dat"), tmp_path / "mine.dat")
    (path,) = windscen.export(made, "dessem", "days", tmp_path / "new.dat", deck=deck, scenario=3)

    def others(file):
        return [line for line in file.read_bytes().splitlines(True) if not line.startswith(b"EOLICA-GERACAO ; 1109")]

    def half_hours(file):
        own = DessemFile.read(str(file)).eolica_geracao(df=True).query("codigo_usina == 1109")
        start, end = (
            48 * own[f"dia_{edge}"] + 2 * own[f"hora_{edge}"] + own[f"meia_hora_{edge}"] for edge in ("inicio", "fim")
        )
        assert list(start[1:]) == list(end[:-1])
        return np.repeat(own.geracao.to_numpy(), end - start)

    assert others(path) == others(deck)
    expected = half_hours(deck).copy()
    expected[2:51] = windscen.open_run(made, "days").power_mw[0, 3]
    assert np.allclose(half_hours(path), expected, atol=0.011)


def test_replacing_a_decks_own_wind_is_told(made, tmp_path, caplog):
    (deck := tmp_path / "deck").mkdir()
    (deck / "indices.csv").write_text("PARQUE-EOLICO-EQUIVALENTE-CADASTRO;;Mine.csv\nEOLICA-HISTORICO;;old.csv\n")
    (deck / "MINE.CSV").write_text("PEE-CAD;1;DSUENH\nPEE-CAD;2;elsewhere\n")
    windscen.export(made, "newave", "ftm", tmp_path / "out", start="2026-01", deck=deck)
    assert "lack its PEEs elsewhere\n" in caplog.text
    assert "until 2022 (EOLICA-HISTORICO)" in caplog.text
