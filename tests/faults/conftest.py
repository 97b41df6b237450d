import shutil
from types import SimpleNamespace

import pytest

import windscen
from tests import support

CODES = ("A", "B", "C", "D")


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """Inputs for an hourly run that takes a few seconds, and that run made with nothing going wrong."""
    workspace = windscen.init(tmp_path_factory.mktemp("reference"))
    windscen.ingest(workspace, "sites", support.sites(*CODES))
    windscen.ingest(workspace, "reanalysis", support.reanalysis(*CODES, days=2200))
    run = windscen.scenarios_hourly(workspace, n=1500, name="clean")
    return SimpleNamespace(
        path=workspace.path,
        command=("scenarios", "hourly", "-n", 1500, "--name", "years"),
        chunks=len(list(workspace.path.glob("store/runs/clean.zarr/wind_speed/c.*"))),
        is_matched_in=lambda other: windscen.open_run(other, "years").wind_speed.equals(run.wind_speed),
    )


@pytest.fixture
def ready(reference, tmp_path):
    """A workspace with the reference's inputs."""
    shutil.copytree(reference.path, tmp_path / "ready", ignore=shutil.ignore_patterns("runs", "models"))
    return windscen.open_workspace(tmp_path / "ready")
