"""Workspaces as each release wrote them."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import xarray as xr

import windscen
from tests import support
from tests.pages import markup
from tests.release.snapshot import RECORD, run_contents, table_contents
from windscen.reports.pages import PAGES
from windscen.store.backend.chunks import FORMAT_VERSION
from windscen.studies.short import daily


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
        page = markup(windscen.report(old.workspace, name))
        assert "Synthetic data" in page and "<b>" not in page
    assert windscen.guarantee(old.workspace, "hourly").p50_mw.item() > 0
    before = windscen.dump(old.workspace, "reanalysis")
    windscen.ingest(old.workspace, "reanalysis", support.reanalysis("A", days=1, start="2022-01-01"))
    assert windscen.dump(old.workspace, "reanalysis")[:-24].equals(before)


def test_its_runs_are_recognised(old):
    """Under a name that exists, a run with any other identity would be refused."""
    before = support.files_under(old.workspace.path / "store/runs")
    windscen.reduce(old.workspace, "hourly", points=2, name="reduce")
    assert support.files_under(old.workspace.path / "store/runs") == before


def test_the_daily_flow_redraws_nothing_of_the_first_release(tmp_path):
    """`daily-1.zip` is a synthetic workspace in which that release drew five issues, the last three calibrated."""
    shutil.unpack_archive(Path(__file__).with_name("daily-1.zip"), tmp_path)
    workspace = windscen.open_workspace(tmp_path)
    names = workspace.runs.names()
    issues = [pd.Timestamp(workspace.runs.attrs(name)["issue_time"]).tz_localize(None) for name in names]
    assert len(names) == 5 and daily.issues_due(workspace, []) == issues[-1:]
    assert [daily.generate(workspace, issue, None, None)[0].attrs["name"] for issue in issues] == names
