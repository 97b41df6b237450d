"""Loading the flows. Prefect reads its settings on import, so they are set first."""

import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import windscen

_ALWAYS = {
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "DO_NOT_TRACK": "1",
    "PREFECT_LOGGING_EXTRA_LOGGERS": "windscen",
}


def configure(workspace: Path, *, quiet: bool = True) -> None:
    """Use `PREFECT_API_URL` if it is set, else the server that `serve` runs here, if it does."""
    from windscen.cli.prefect_server import running_url

    settings = dict(_ALWAYS)
    if quiet:  # the user sees windscen's own lines; the server still gets Prefect's
        settings["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
    if not os.environ.get("PREFECT_API_URL"):
        use_home_in(workspace)
        if url := running_url(workspace):
            os.environ["PREFECT_API_URL"] = url
    for name, value in settings.items():
        os.environ.setdefault(name, value)


@contextmanager
def flows_ready(workspace: Path, module: str) -> Iterator[ModuleType]:
    """`flows.<module>`, with a server to run on: a temporary one where there is no other."""
    from windscen.cli import prefect_server

    configure(workspace)
    if os.environ.get("PREFECT_API_URL"):
        yield load_flows(module)
        return
    with prefect_server.temporary(workspace) as (url, wait_until_up):
        os.environ["PREFECT_API_URL"] = url
        flows = load_flows(module)  # while the server starts
        wait_until_up()
        try:
            yield flows
        finally:
            finish_reporting()


def finish_reporting() -> None:
    """Prefect sends logs and events in the background, and would go on trying a server that has stopped."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all()
    EventsWorker.drain_all()


def use_home_in(workspace: Path) -> None:
    (workspace / ".prefect").mkdir(exist_ok=True)
    os.environ.setdefault("PREFECT_HOME", str(workspace / ".prefect"))


def load_flows(module: str) -> ModuleType:
    """Import `flows.<module>` from this installation, even from a folder with its own `flows` or `tasks`."""
    home = Path(windscen.__file__).parents[1]
    for package in ("flows", "tasks"):
        found = importlib.util.find_spec(package)
        if found is None or found.origin is None or Path(found.origin).parents[1] != home:
            sys.path.insert(0, str(home))  # for good: the processes that run scheduled flows inherit it
            break
    return importlib.import_module(f"flows.{module}")
