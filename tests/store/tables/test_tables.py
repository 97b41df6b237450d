import json
import multiprocessing
import os

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import windscen
from tests import support
from windscen.errors import PassingError
from windscen.store.backend.location import Location
from windscen.store.tables import transaction

ROW = st.tuples(st.sampled_from("ABCÇ"), st.integers(0, 40), st.one_of(st.none(), st.integers(0, 50)))


@given(st.lists(st.lists(ROW, min_size=1, max_size=12, unique_by=lambda row: row[:2]), min_size=1, max_size=5))
def test_any_order_of_writes_behaves_like_a_dictionary(monkeypatch, batches):
    monkeypatch.setattr(transaction, "PART_ROWS", 6)
    monkeypatch.setattr(transaction, "SMALL_PART_ROWS", 3)
    workspace, expected = windscen.from_tables(), {}
    for batch in batches:
        rows = pd.DataFrame(batch, columns=["site", "step", "power_mw"]).astype({"power_mw": float})
        rows["time"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(7 * rows.step, "h")
        with workspace.store.writing() as staged:
            staged.write("observed_power", rows)
        expected |= {(row.site, row.time): row.power_mw for row in rows.dropna().itertuples()}
    with workspace.store.reading() as snapshot:
        stored = snapshot.read("observed_power").dropna(subset="power_mw")
    assert len(stored) == len(expected)
    assert {(row.site, row.time): row.power_mw for row in stored.itertuples()} == expected


def test_parts_open_in_plain_xarray_even_with_one_stamp(workspace):
    rows = support.reanalysis("São João", days=1)
    for piece in (rows[:1], rows[1:]):
        windscen.ingest(workspace, "reanalysis", piece)
    (path,) = (workspace.path / "store/inputs/reanalysis").iterdir()
    part = xr.open_zarr(path)
    assert (part.time.to_numpy() == rows.time.dt.tz_localize(None).to_numpy()).all()
    assert np.allclose(part.wind_speed, rows.wind_speed)
    assert (part.wind_speed.units, part.site.labels, part.windscen_format) == ("m s-1", ["São João"], 2)


def test_the_same_data_again_changes_no_file(loaded):
    before = support.files_under(loaded.path)
    (receipt,) = windscen.ingest(loaded, "forecasts", support.forecasts("A", "B"))
    assert receipt.changed is False
    assert support.files_under(loaded.path) == before


def test_one_bad_file_stores_none_of_the_batch(loaded, tmp_path):
    (tmp_path / "bad.csv").write_text("site,time,wind_speed\nA,yesterday,3\n")
    before = support.files_under(loaded.path)
    with pytest.raises(windscen.WindscenError, match=r"bad\.csv: line 2"):
        windscen.ingest(loaded, "reanalysis", support.reanalysis("A", "Z", seed=9), tmp_path / "bad.csv")
    assert support.files_under(loaded.path) == before


def test_a_files_rows_replace_a_sites_increments(workspace):
    windscen.ingest(workspace, "sites", support.sites("A", "A", "B", start=["2020-01-01"] * 3, capacity_mw=[10, -2, 5]))
    windscen.ingest(workspace, "sites", support.sites("A", capacity_mw=[7]))
    assert windscen.dump(workspace, "sites")[["site", "capacity_mw"]].to_numpy().tolist() == [["A", 7], ["B", 5]]


def test_provisional_values_give_way_to_final_ones_only(workspace):
    rows = support.reanalysis("A", days=1)
    for speed, provisional in ((1, 1), (2, 1), (3, 0), (4, 1)):
        windscen.ingest(workspace, "reanalysis", rows.assign(wind_speed=speed, provisional=provisional))
        assert set(windscen.dump(workspace, "reanalysis").wind_speed) == {min(speed, 3)}


def test_a_reader_keeps_its_snapshot_during_an_ingest(loaded):
    with loaded.store.reading() as snapshot:
        before = snapshot.read("reanalysis")
        windscen.ingest(loaded, "reanalysis", support.reanalysis("A", seed=5))
        assert snapshot.read("reanalysis").equals(before)
    windscen.ingest(loaded, "sites", support.sites("C"))
    assert len(list((loaded.path / "store/inputs/reanalysis").iterdir())) == 2


def test_daily_ingests_leave_few_files(workspace):
    for day in range(20):
        windscen.ingest(workspace, "forecasts", support.forecasts("A", issue=support.ISSUE + pd.Timedelta(days=day)))
    assert len(support.files_under(workspace.path / "store")) < 20


def _die_holding_the_lock(path):
    with windscen.open_workspace(path).store.writing():
        os._exit(9)


def test_a_live_writer_blocks_and_a_dead_one_does_not(configured):
    workspace = configured("[store]\nlock_wait_s = 0.2")
    with workspace.store.writing(), pytest.raises(PassingError, match=f"in use by process {os.getpid()}"):
        windscen.ingest(workspace, "sites", support.sites("A"))
    process = multiprocessing.get_context("spawn").Process(target=_die_holding_the_lock, args=(workspace.path,))
    process.start()
    process.join()
    assert list((workspace.path / "store/locks/inputs").iterdir())
    assert windscen.ingest(workspace, "sites", support.sites("A"))[0].changed


def test_a_newer_format_is_refused(workspace):
    root = workspace.path / "store/zarr.json"
    root.write_text(json.dumps(json.loads(root.read_text()) | {"attributes": {"windscen_format": 99}}))
    with pytest.raises(windscen.WindscenError, match="upgrade windscen"):
        windscen.open_workspace(workspace.path)


def test_a_location_never_shows_its_secrets():
    location = Location("sftp://user:hunter2@host/path?token=abc", {"secret": "xyz"})
    assert str(location) == "sftp://host/path"
    assert "hunter2" not in repr(location)
