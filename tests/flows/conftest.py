import os

import pytest

from tests import support
from tests.processes import Prefect, free_port, listens, running, until


@pytest.fixture(scope="session")
def prefect(tmp_path_factory):
    """A Prefect server that the tests share."""
    folder, port = tmp_path_factory.mktemp("prefect"), free_port()
    environment = {"PREFECT_HOME": str(folder), "PREFECT_SERVER_ANALYTICS_ENABLED": "false", "DO_NOT_TRACK": "1"}
    start = ("prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui")
    with running(folder, *start, env=environment) as server:
        until(lambda: listens(port), server.output)
        api = Prefect(port)
        api.environment = environment | {"PREFECT_API_URL": api.url}
        yield api


@pytest.fixture
def run_flow(prefect):
    def run(workspace, *arguments, **variables):
        return support.command("run", *arguments, cwd=workspace.path, env=os.environ | prefect.environment | variables)

    return run
