import numpy as np
import pandas as pd
import pytest
from inewave.libs import Eolica, Indices
from inewave.newave import Dger, Patamar, Sistema

import windscen
from tests import support
from tests.exports.deck_samples import newave_deck
from tests.support import real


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


def test_the_newave_deck_that_is_read_is_not_written_into(made, tmp_path):
    (tmp_path / "indices.csv").write_bytes(own := b"OUTRA-CHAVE; ; outro.csv")
    with pytest.raises(windscen.WindscenError, match="never changed"):
        windscen.export(made, "newave", "ftm", tmp_path, start="2026-01", deck=tmp_path, overwrite=True)
    assert list(support.files_under(tmp_path).values()) == [own]


def test_replacing_a_decks_own_wind_is_told(made, tmp_path, caplog):
    (deck := tmp_path / "deck").mkdir()
    (deck / "indices.csv").write_text("PARQUE-EOLICO-EQUIVALENTE-CADASTRO;;Mine.csv\nEOLICA-HISTORICO;;old.csv\n")
    (deck / "MINE.CSV").write_text("PEE-CAD;1;DSUENH\nPEE-CAD;2;elsewhere\n")
    windscen.export(made, "newave", "ftm", tmp_path / "out", start="2026-01", deck=deck)
    assert "lack its PEEs elsewhere\n" in caplog.text
    assert "until 2022 (EOLICA-HISTORICO)" in caplog.text


def without_wind(table, submarkets=(2, 3)):
    gone = table.codigo_submercado.isin(submarkets) & (table.indice_bloco == 3)
    assert gone.any()
    return table[~gone].reset_index(drop=True)


def test_ready_makes_a_whole_deck_in_which_nothing_counts_twice(made, tmp_path, caplog):
    deck, out = newave_deck(tmp_path / "deck", ending="\r\n"), tmp_path / "out"
    before = support.files_under(deck)
    windscen.export(made, "newave", "ftm", out, deck=deck, ready=True)
    assert support.files_under(deck) == before
    assert (out / "vazoes.dat").read_bytes() == (deck / "vazoes.dat").read_bytes()
    assert (out / "Dger.dat").read_bytes() == (deck / "Dger.dat").read_bytes().replace(b" 0 0.0063", b" 1 0.0063")
    old, new = (Patamar.read(str(folder / "patamar.dat")).usinas_nao_simuladas for folder in (deck, out))
    assert new.equals(without_wind(old))
    old, new = (Sistema.read(str(folder / "SISTEMA.DAT")).geracao_usinas_nao_simuladas for folder in (deck, out))
    assert new.equals(without_wind(old))
    index = (out / "INDICES.CSV").read_text()
    assert index.startswith("OUTRA-CHAVE") and "old.csv" not in index
    assert all((out / line.split()[-1]).exists() for line in index.splitlines()[1:])
    factors = Eolica.read(str(out / "eolica-geracao.csv")).pee_ger_prof_per_pat(df=True)
    assert (factors.data_inicio.min(), factors.data_fim.max()) == (pd.Timestamp("2020-07"), pd.Timestamp("2022-12"))
    assert list(factors.profundidade[:3]) == [1.103, 1.003, 0.9605]
    assert "twice" not in caplog.text and "will ignore" not in caplog.text


def test_a_real_deck_made_ready_reads_back(made, tmp_path, caplog):
    deck = real("decks/newave_202601")
    windscen.export(made, "newave", "ftm", tmp_path, deck=deck, ready=True)
    general = Dger.read(str(tmp_path / "DGER.DAT"))
    assert (general.considera_geracao_eolica, general.penalidade_corte_geracao_eolica) == (1, 0.0063)
    old, new = (Sistema.read(str(folder / "SISTEMA.DAT")).geracao_usinas_nao_simuladas for folder in (deck, tmp_path))
    assert new.equals(without_wind(old))
    old, new = (Patamar.read(str(folder / "PATAMAR.DAT")).usinas_nao_simuladas for folder in (deck, tmp_path))
    assert new.equals(without_wind(old))
    assert "only part of NE's capacity, 200 MW where the deck's wind reaches 17,641 MW" in caplog.text


def test_the_factors_follow_the_wind_blocks_name_not_its_number(made, tmp_path):
    deck = newave_deck(tmp_path / "deck", sources={3: "UFV", 5: "EOL"})
    windscen.export(made, "newave", "ftm", tmp_path / "out", deck=deck, ready=True)
    assert Eolica.read(str(tmp_path / "out/eolica-geracao.csv")).pee_ger_prof_per_pat(df=True).profundidade[0] == 1.105
    kept = Patamar.read(str(tmp_path / "out/patamar.dat")).usinas_nao_simuladas
    assert set(kept.query("codigo_submercado == 3").indice_bloco) == {3}


@pytest.mark.parametrize(
    ("options", "message"),
    [({"start": "2021-01"}, "the deck sets the months"), ({"deck": None}, "as --deck"), ({"scenario": 0}, "kind ftm")],
)
def test_ready_refuses_what_does_not_fit(made, tmp_path, options, message):
    with pytest.raises(windscen.WindscenError, match=message):
        windscen.export(
            made, "newave", "ftm", tmp_path / "out", ready=True, **{"deck": newave_deck(tmp_path / "deck")} | options
        )
    assert not (tmp_path / "out").exists()
