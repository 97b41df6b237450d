import numpy as np
import pytest
from idecomp.libs import Indices as DecompIndex
from idecomp.libs import Renovaveis as DecompFile

import windscen
from tests.exports.deck_samples import CODES
from tests.support import real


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


def named_files(path):
    return {entry.identificador: entry.arquivo for entry in DecompIndex.read(str(path)).indices()}


def test_an_index_is_written_that_names_the_file(made, tmp_path):
    windscen.export(made, "decomp", "months", tmp_path / "wind.csv")
    files = named_files(tmp_path / "indices.csv")
    assert len(files) == 5 and files["PARQUE-EOLICO-EQUIVALENTE-GERACAO-ESTOCASTICO"] == "wind.csv"


def test_an_index_is_merged_and_no_earlier_one_is_lost(made, tmp_path, caplog):
    own = b"OUTRA-CHAVE; ; outro.csv\r\nPARQUE-EOLICO-EQUIVALENTE-CADASTRO;;solar.csv\r\n"
    (tmp_path / "indices.csv").write_bytes(own)
    for name in ("a.csv", "b.csv", "b.csv"):
        windscen.export(made, "decomp", "months", tmp_path / name, scenarios=2)
    assert list(named_files(tmp_path / "indices.csv").values()) == ["outro.csv", *["b.csv"] * 5]
    assert (tmp_path / "indices.csv.original").read_bytes() == own
    assert len(list(tmp_path.glob("indices.csv.*"))) == 2 and "in place of solar.csv" in caplog.text


def test_the_decks_own_index_is_never_changed(made, tmp_path, caplog):
    (deck,) = windscen.export(made, "decomp", "months", tmp_path, scenarios=2)
    before = (tmp_path / "indices.csv").read_bytes()
    windscen.export(made, "decomp", "months", tmp_path / "new.csv", deck=deck)
    assert (tmp_path / "indices.csv").read_bytes() == before and "never changed" in caplog.text


def test_a_real_index_that_has_the_keys_is_copied_as_it_is(made, tmp_path):
    deck = real("decks/decomp_202601")
    windscen.export(made, "decomp", "months", tmp_path, deck=deck)
    assert (tmp_path / "indices.csv").read_bytes() == (deck / "indices.csv").read_bytes()
