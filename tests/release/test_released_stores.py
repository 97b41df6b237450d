"""Workspaces as each release wrote them."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import xarray as xr

import windscen
from tests import fleet_files, support
from tests.pages import markup
from tests.release.snapshot import RECORD, run_contents, table_contents
from windscen import frames
from windscen.reports.pages import PAGES
from windscen.store.backend.chunks import FORMAT_VERSION
from windscen.studies.short import daily

KINDS_OF_RUN = {1: 9, 2: 11}


def unpacked(version, folder):
    shutil.unpack_archive(Path(__file__).with_name(f"format-{version}.zip"), folder)
    record = json.loads((folder / RECORD).read_text())
    return SimpleNamespace(version=version, workspace=windscen.open_workspace(folder), **record)


def format_of(workspace):
    return json.loads((workspace.path / "store/zarr.json").read_text())["attributes"]["windscen_format"]


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def old(request, tmp_path):
    return unpacked(request.param, tmp_path)


def test_every_table_and_run_opens_whole(old):
    assert windscen.check(old.workspace) == [] and old.tables.items() <= table_contents(old.workspace).items()
    for name, contents in old.runs.items():
        assert contents.items() <= run_contents(windscen.open_run(old.workspace, name)).items(), name
        assert contents == run_contents(xr.open_zarr(old.workspace.path / f"store/runs/{name}.zarr")), name


def test_the_archive_gives_the_tables_back(old):
    shutil.rmtree(old.workspace.path / "store/inputs")
    windscen.rebuild(old.workspace)
    assert old.tables.items() <= table_contents(old.workspace).items()


def test_work_goes_on_from_it(old):
    assert set(old.runs) <= set(PAGES) and len(old.runs) == KINDS_OF_RUN[old.version]
    for name in old.runs:
        page = markup(windscen.report(old.workspace, name))
        assert "Synthetic data" in page and "<b>" not in page
    assert windscen.guarantee(old.workspace, "hourly").p50_mw.item() > 0
    before = windscen.dump(old.workspace, "reanalysis", site="A")
    windscen.ingest(old.workspace, "reanalysis", support.reanalysis("A", days=1, start="2022-01-01"))
    assert windscen.dump(old.workspace, "reanalysis", site="A")[:-24].equals(before)


def test_its_runs_are_recognised(old):
    """Under a name that exists, a run with any other identity would be refused."""
    before = support.files_under(old.workspace.path / "store/runs")
    windscen.reduce(old.workspace, "hourly", points=2, name="reduce")
    assert support.files_under(old.workspace.path / "store/runs") == before


def test_reading_leaves_a_store_to_its_release(tmp_path):
    workspace = unpacked(1, tmp_path).workspace
    before = support.files_under(tmp_path / "store")
    windscen.status(workspace)
    windscen.check(workspace)
    windscen.export(workspace, "csv", "short", tmp_path / "short.csv")
    windscen.ingest(workspace, "sites", support.sites("new"), dry_run=True)
    assert support.files_under(tmp_path / "store") == before and format_of(workspace) == 1


FIRST_WRITES = {
    "a table": lambda workspace: windscen.ingest(workspace, "sites", support.sites("new")),
    "only the ledger": lambda workspace: windscen.ingest(workspace, "curves", support.table_curves("A")[::-1]),
    "a run": lambda workspace: windscen.reduce(workspace, "hourly", points=3),
    "a rebuild": windscen.rebuild,
}


@pytest.mark.parametrize("write", FIRST_WRITES.values(), ids=FIRST_WRITES)
def test_the_first_write_migrates_format_1_and_rewrites_no_run(write, tmp_path):
    old = unpacked(1, tmp_path)
    runs = support.files_under(tmp_path / "store/runs")
    write(old.workspace)
    assert format_of(old.workspace) == FORMAT_VERSION and windscen.check(windscen.open_workspace(tmp_path)) == []
    assert runs.items() <= support.files_under(tmp_path / "store/runs").items()
    changed = {name for name, _ in old.tables.items() - table_contents(old.workspace).items()}
    assert all(name.startswith("sites ") for name in changed)


def test_a_migrated_store_keeps_its_forecasts_beside_those_with_two_heights(tmp_path):
    workspace = unpacked(1, tmp_path).workspace
    before = fleet_files.stored(workspace, "forecasts")
    later = support.forecasts("A", issue=pd.Timestamp("2021-03-01", tz="UTC")).assign(wind_direction=90)
    windscen.ingest(workspace, "forecasts", pd.concat([later.assign(height_m=10), later.assign(height_m=100)]))
    after = fleet_files.stored(workspace, "forecasts")
    is_later = after.issue_time == "2021-03-01"
    assert after[is_later].height_m.value_counts().to_dict() == {10: len(later), 100: len(later)}
    assert frames.digest(after[~is_later]) == frames.digest(before)


def test_the_daily_flow_redraws_nothing_of_the_first_release(tmp_path):
    """`daily-1.zip` is a synthetic workspace in which that release drew five issues, the last three calibrated."""
    shutil.unpack_archive(Path(__file__).with_name("daily-1.zip"), tmp_path)
    workspace = windscen.open_workspace(tmp_path)
    names = workspace.runs.names()
    issues = [pd.Timestamp(workspace.runs.attrs(name)["issue_time"]).tz_localize(None) for name in names]
    assert len(names) == 5 and daily.issues_due(workspace, []) == issues[-1:]
    assert [daily.generate(workspace, issue, None, None)[0].attrs["name"] for issue in issues] == names
