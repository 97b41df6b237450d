import shutil

import numpy as np
import pandas as pd
import pytest
from idessem.dessem import Renovaveis as DessemFile

import windscen
from tests import support
from tests.exports.deck_samples import CODES, dessem_deck
from tests.support import real
from windscen.exports.formats import FORMATS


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


def generation(path):
    """MW by plant's number, for each half hour."""
    table = DessemFile.read(str(path)).eolica_geracao(df=True)
    start, end = (
        48 * table[f"dia_{edge}"] + 2 * table[f"hora_{edge}"] + table[f"meia_hora_{edge}"] for edge in ("inicio", "fim")
    )
    return {
        number: np.repeat(own.geracao.to_numpy(), (end - start)[own.index])
        for number, own in table.groupby("codigo_usina")
    }


def test_stamps_are_in_brasilia_time_whatever_the_workspaces_zone(configured, tmp_path):
    workspace = configured('timezone = "UTC"')
    windscen.ingest(workspace, "sites", support.sites("A"))
    windscen.ingest(workspace, "curves", support.table_curves("A"))
    windscen.ingest(workspace, "forecasts", support.forecasts("A", issue=pd.Timestamp("2021-02-08 01:00", tz="UTC")))
    (path,) = windscen.export(workspace, "dessem", windscen.scenarios_short(workspace, n=3), tmp_path)
    first = DessemFile.read(str(path)).eolica_geracao(df=True).iloc[0]
    assert (first.dia_inicio, first.hora_inicio) == (7, 22)


def test_a_fleet_quantile_adds_up_and_a_sites_quantile_does_not(made, tmp_path):
    fleet = windscen.open_run(made, "days").power_mw.sum("site").quantile(0.1, "scenario").to_numpy()
    (path,) = windscen.export(made, "dessem", "days", tmp_path / "fleet", fleet_quantile=0.1)
    assert np.allclose(sum(generation(path).values()), fleet, atol=0.011)
    (path,) = windscen.export(made, "dessem", "days", tmp_path / "sites", quantile=0.1)
    assert sum(generation(path).values()).mean() < fleet.mean() - 1


@pytest.mark.parametrize("options", [{"scenario": "0-1,2"}, {"scenario": [0, 1, 2]}, {"scenarios": 3}])
def test_several_scenarios_get_a_file_each(made, tmp_path, options):
    paths = windscen.export(made, "dessem", "days", tmp_path, **options)
    assert [path.name for path in paths] == [f"renovaveis-0{number}.dat" for number in range(3)]
    assert np.allclose(generation(paths[2])[2], windscen.open_run(made, "days").power_mw[1, 2], atol=0.011)


def test_a_half_hour_that_the_run_lacks_keeps_the_decks_value(made, tmp_path):
    run = windscen.open_run(made, "days").copy(deep=True)
    run.power_mw[0, :, 1] = np.nan
    deck = dessem_deck(tmp_path / "deck.dat", {"BOTH_Both_00260_UEE": 7})
    (table := tmp_path / "mapping.csv").write_text(f"site,plant\n{CODES[0]},BOTH\n{CODES[1]},BOTH\n", "utf-8")
    (path,) = FORMATS["dessem"](made, run, tmp_path / "out", deck=deck, mapping=table, scenario=0)
    total = run.power_mw.sum("site")[0].to_numpy()
    assert np.allclose(generation(path)[1][:5], [7, 7, total[0], 7, total[2]], atol=0.011)


PLANTS = {
    "AAONE_CJ UM_00001_UEE": 30,
    "AAONE_CJ UM_00002_UEE": 10,
    "AATWO_Dois_00003_UEE": 5,
    "AAFAR_Longe_00004_UEE": 12.5,
    "AASUN_Sol_00005_UFV": 9,
}


def with_mapping(made, folder, text, encoding="utf-8", **options):
    deck = dessem_deck(folder / "deck.dat", PLANTS)
    (folder / "mapping.csv").write_bytes(text.encode(encoding))
    (path,) = windscen.export(
        made, "dessem", "days", folder / "out", deck=deck, mapping=folder / "mapping.csv", **options
    )
    return {number: values[2:] for number, values in generation(path).items()}  # the run starts at 01:00


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f"site,plant,share\nDSUENH,AAONE,0.8\nDSUENH,3,0.2\n{CODES[1]},AATWO,0.5\n", "utf-8"),
        (
            f'Share;Site;Plant;note\r\n;dsuenh;aaone;\r\n0,2;DSUENH;AATWO;\r\n0,5;"{CODES[1]}";3;ok\r\n;;AAFAR;\r\n',
            "cp1252",
        ),
    ],
)
def test_a_mapping_shares_out_and_adds_up_and_what_is_left_is_told(made, tmp_path, caplog, text, encoding):
    written = with_mapping(made, tmp_path, text, encoding, scenario=4)
    power = windscen.open_run(made, "days").power_mw
    first, second = power[:, 4, :46].to_numpy()
    expected = [0.6 * first, 0.2 * first, 0.2 * first + 0.5 * second, np.full(46, 12.5), np.full(46, 9)]
    assert np.allclose(list(written.values()), expected, atol=0.011)
    assert f"{CODES[1]} ({float(power[1].mean()) / 2:.1f} MW)" in caplog.text
    assert "keep the deck's values: 1, with 12.5 MW on average: AAFAR (12.5 MW)" in caplog.text


def test_a_decks_fleet_quantile_is_that_of_what_the_deck_takes(made, tmp_path):
    written = with_mapping(made, tmp_path, f"site,plant,share\nDSUENH,AAONE,1\n{CODES[1]},3,0.3\n", fleet_quantile=0.9)
    power = windscen.open_run(made, "days").power_mw
    expected = (power[0] + 0.3 * power[1]).quantile(0.9, "scenario")[:46]
    assert np.allclose(written[1] + written[2] + written[3], expected, atol=0.02)


def test_a_plant_is_not_given_only_some_of_its_sites(made, tmp_path, caplog):
    written = with_mapping(made, tmp_path, f"site,plant\nDSUENH,AATWO\nGONE,AATWO\n{CODES[1]},AAFAR\n")
    assert set(written[3]) == {5} and set(written[4]) != {12.5} and "the run lacks GONE" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("site,plant,share\nDSUENH,AAONE,80\n", "line 2: the share is 80"),
        ("site,plant,share\nDSUENH,AAONE,half\n", "line 2: share is 'half'"),
        ("site,plant,share\nDSUENH,AAONE,0.7\nDSUENH,AATWO,0.7\n", "add up to more than 1"),
        ("site,plant\nDSUENH,AAONE\nDSUENH,AAONE\n", "line 3: DSUENH goes to AAONE twice"),
        ("site,plant\nDSUENH,AASUN\n", "not a wind plant"),
        ("site,plant\nDSUENH,NONE\n", "--propose"),
        ("site,plant,share\nDSUENH,AAONE,#N/A\n", "line 2: share is '#N/A'"),
        ("a,b\n1,2\n", "columns site, plant and share"),
    ],
)
def test_a_bad_mapping_is_refused(made, tmp_path, text, message):
    with pytest.raises(windscen.WindscenError, match=message):
        with_mapping(made, tmp_path, text)
    assert not (tmp_path / "out").exists()


def test_a_damaged_deck_is_refused_by_line(made, tmp_path):
    deck = dessem_deck(tmp_path / "deck.dat", {"DSUENH_A_00001_UEE": "x"})
    with pytest.raises(windscen.WindscenError, match="line 3: this EOLICA-GERACAO record"):
        windscen.export(made, "dessem", "days", tmp_path / "out", deck=deck)
