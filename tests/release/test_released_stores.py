"""Workspaces as each release wrote them."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
import xarray as xr

import windscen
from tests import support
from tests.release.snapshot import RECORD, run_contents, table_contents
from windscen.reports.pages import PAGES
from windscen.store.backend.chunks import FORMAT_VERSION


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def old(request, tmp_path):
    shutil.unpack_archive(Path(__file__).with_name(f"format-{request.param}.zip"), tmp_path)
    return SimpleNamespace(workspace=windscen.open_workspace(tmp_path), **json.loads((tmp_path / RECORD).read_text()))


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
    assert set(old.runs) <= set(PAGES) and len(old.runs) == 9
    for name in old.runs:
        page = windscen.report(old.workspace, name).read_text("utf-8")
        assert "Synthetic data" in page and "<b>" not in page
    assert windscen.guarantee(old.workspace, "hourly").p50_mw.item() > 0
    before = windscen.dump(old.workspace, "reanalysis")
    windscen.ingest(old.workspace, "reanalysis", support.reanalysis("A", days=1, start="2022-01-01"))
    assert windscen.dump(old.workspace, "reanalysis")[:-24].equals(before)
