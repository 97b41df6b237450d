import os
import socket
from types import SimpleNamespace
from unittest import mock

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

import windscen
from tests import support
from windscen.cli import collector
from windscen.cli.main import run

collector.calm()

settings.register_profile(
    "quick", max_examples=40, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    """The simulation takes as long as many other tests together, so it starts first."""
    items.sort(key=lambda item: item.path.parent.name != "simulation")


@pytest.fixture
def workspace(tmp_path):
    return windscen.init(tmp_path / "workspace")


@pytest.fixture
def configured(tmp_path):
    """Makes the workspace with the given text as its windscen.toml."""

    def make(text):
        (tmp_path / "workspace").mkdir(exist_ok=True)
        (tmp_path / "workspace/windscen.toml").write_text(text, "utf-8")
        return windscen.init(tmp_path / "workspace")

    return make


@pytest.fixture
def loaded(workspace):
    """Sites A and B, ready for short-term scenarios."""
    windscen.ingest(workspace, "sites", support.sites("A", "B"))
    windscen.ingest(workspace, "reanalysis", support.reanalysis("A", "B"))
    windscen.ingest(workspace, "curves", support.table_curves("A", "B"))
    windscen.ingest(workspace, "forecasts", support.forecasts("A", "B"))
    return workspace


@pytest.fixture
def cli(workspace, capsys):
    """Runs the command in this process, on the workspace."""

    def call(*arguments):
        capsys.readouterr()
        status = run(["-C", str(workspace.path), *map(str, arguments)])
        printed = capsys.readouterr()
        return SimpleNamespace(status=status, out=printed.out, err=printed.err)

    return call


@pytest.fixture(autouse=True)
def environment_restored():
    """A flow that runs in this process sets Prefect's variables, which later tests' processes would inherit."""
    with mock.patch.dict(os.environ):
        yield


@pytest.fixture(autouse=True, scope="session")
def only_loopback():
    """No test may reach a real service, even through a default URL."""
    resolve = socket.getaddrinfo

    def guarded(host, *arguments, **options):
        assert host in (None, "127.0.0.1", b"127.0.0.1", "localhost", socket.gethostname()), (
            f"a test tried to reach {host}"
        )
        return resolve(host, *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "getaddrinfo", guarded)
        patch.setenv("no_proxy", "127.0.0.1,localhost")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.delenv("PREFECT_API_URL", raising=False)
        yield
