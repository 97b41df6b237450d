import shutil

import pandas as pd
import pytest

import windscen
from tests import samples, support
from windscen import WindscenError

KINDS = ("sites", "reanalysis", "curves", "forecasts")


def tables(workspace):
    return {kind: windscen.dump(workspace, kind).to_csv() for kind in KINDS}


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def first(workspace, pattern):
    return sorted(workspace.path.glob(pattern))[0]


@pytest.mark.parametrize("harm", [flip_a_byte, lambda path: path.unlink(), lambda path: path.write_bytes(b"")])
def test_check_names_each_harmed_file_and_its_remedies_work(loaded, cli, harm):
    speeds, before = windscen.scenarios_short(loaded, n=20, name="days").wind_speed.load(), tables(loaded)
    assert cli("check").status == 0
    harmed = [first(loaded, "store/inputs/reanalysis/*/wind_speed/c.*"), first(loaded, "store/runs/*/wind_speed/c.*")]
    for path in harmed:
        harm(path)
    done = cli("check")
    assert done.status == 1 and [line.split(" is ")[0] for line in done.out.splitlines()] == list(map(str, harmed))
    assert "windscen check" in cli("dump", "reanalysis").err
    assert cli("rebuild").status == cli("prune", "days").status == 0
    assert windscen.scenarios_short(loaded, n=20, name="days").wind_speed.equals(speeds)
    assert cli("check").status == 0 and tables(loaded) == before


def test_a_lost_store_comes_back_with_revisions_options_and_the_zone_of_the_time(loaded, tmp_path):
    (tmp_path / "mast.csv").write_text("data;vento\n05/02/2021 10:00;36\n05/02/2021 11:00;18\n")
    windscen.ingest(loaded, "observations", tmp_path / "mast.csv", site="A", unit="km/h", height=80)
    for level in (10, 20, 10):  # the same file twice, with another between
        (tmp_path / "Deck_Previsao_20210208.zip").write_bytes(samples.deck(level=level))
        windscen.ingest(loaded, "sintegre", tmp_path / "Deck_Previsao_20210208.zip")
    before, observed = tables(loaded), windscen.dump(loaded, "observations")
    shutil.rmtree(loaded.path / "store")
    (loaded.path / "windscen.toml").write_text('timezone = "UTC"')
    windscen.rebuild(again := windscen.open_workspace(loaded.path))
    assert tables(again) == before
    pd.testing.assert_frame_equal(windscen.dump(again, "observations"), observed)


def test_clusters_survive_a_damaged_catalog(workspace):
    windscen.ingest(workspace, "sites", support.sites(*"ABC"))
    windscen.ingest(workspace, "reanalysis", support.reanalysis(*"ABC", days=1100))
    windscen.cluster(workspace, clusters=2)
    before = windscen.dump(workspace, "sites")
    (workspace.path / "store/catalog.json").write_text("{")
    assert "catalog.json is damaged" in windscen.check(workspace)[0]
    windscen.rebuild(workspace)
    assert before["cluster"].nunique() == 2 and windscen.dump(workspace, "sites").equals(before)


def test_a_damaged_archive_stops_the_rebuild_until_the_file_is_ingested_again(loaded):
    before = tables(loaded)
    flip_a_byte(first(loaded, "archive/curves/*/*"))
    assert "curves.parquet is damaged" in windscen.check(loaded)[0]
    with pytest.raises(WindscenError, match=r"is damaged\. Nothing was changed"):
        windscen.rebuild(loaded)
    assert tables(loaded) == before
    windscen.ingest(loaded, "curves", support.table_curves("A", "B"))
    assert windscen.check(loaded) == [] and windscen.rebuild(loaded)["tabulated_curves"] == 6


def test_rows_that_came_through_another_workspace_are_not_lost_unasked(loaded, tmp_path):
    (tmp_path / "windscen.toml").write_text(f"[store]\nurl = '{loaded.path / 'store'}'")
    windscen.ingest(windscen.init(tmp_path), "sites", support.sites("C"))
    with pytest.raises(WindscenError, match="2 of 3 rows of sites"):
        windscen.rebuild(loaded)
    assert len(windscen.dump(loaded, "sites")) == 3 and windscen.rebuild(loaded, force=True)["sites"] == 2


def test_frames_come_back_from_the_archive_whatever_their_index_and_cells(workspace):
    times = pd.date_range("2021-02-05", periods=3, freq="h")
    windscen.ingest(workspace, "observations", pd.DataFrame({"wind_speed": [4.0, 5, 6]}, times), site="A")
    windscen.ingest(workspace, "observations", pd.DataFrame({"time": times, "wind_speed": [7, "NA", 8.5]}), site="B")
    before = windscen.dump(workspace, "observations")
    windscen.rebuild(workspace)
    assert list(before["wind_speed"]) == [4, 5, 6, 7, 8.5] and windscen.dump(workspace, "observations").equals(before)


def test_a_store_that_vanished_is_not_replaced_by_an_empty_one(loaded, cli):
    before = tables(loaded)
    shutil.rmtree(loaded.path / "store")
    assert cli("status", "--json").status == 1 and "windscen rebuild" in cli("check").out
    support.sites("C").to_csv(file := loaded.path / "more.csv", index=False)
    assert "catalog.json is missing" in cli("ingest", "sites", file).err
    assert cli("rebuild").status == cli("check").status == 0 and tables(loaded) == before
    assert (loaded.path / "store/zarr.json").exists()


def test_a_damaged_ledger_is_a_fault_until_the_file_is_ingested_again(loaded):
    ledger = loaded.path / "archive/ledger.jsonl"
    ledger.write_bytes(ledger.read_bytes().replace(b'"file": "curves', b'"file"; "curves'))
    (fault,) = windscen.check(loaded)
    assert "does not list curves/" in fault
    with pytest.raises(WindscenError, match="does not list curves/"):
        windscen.rebuild(loaded)
    windscen.ingest(loaded, "curves", support.table_curves("A", "B"))
    assert windscen.check(loaded) == [] and windscen.rebuild(loaded)["tabulated_curves"] == 6


def test_a_wrong_file_can_be_taken_back(loaded):
    before = tables(loaded)
    support.sites("TYPO").to_csv(file := loaded.path / "wrong.csv", index=False)
    windscen.ingest(loaded, "sites", file)
    first(loaded, "archive/sites/*/*wrong.csv").unlink()
    windscen.rebuild(loaded, force=True)
    assert tables(loaded) == before and windscen.check(loaded) == []
