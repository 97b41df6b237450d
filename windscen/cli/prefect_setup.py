"""Loading the flows. Prefect reads its settings on import, so they are set first."""

import importlib.util
import os
import sys
from pathlib import Path
from types import ModuleType

import windscen

_ALWAYS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "DO_NOT_TRACK": "1",
    "PREFECT_LOGGING_EXTRA_LOGGERS": "windscen",
}
_WITHOUT_SERVER = {
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "240",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
}


def configure(workspace: Path, *, quiet: bool = True) -> None:
    """Use `PREFECT_API_URL` if it is set, else the server that `serve` runs here, else a temporary one."""
    from windscen.cli.prefect_server import running_url

    settings = dict(_ALWAYS)
    if quiet:  # the user sees windscen's own lines; the server still gets Prefect's
        settings["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
    if not os.environ.get("PREFECT_API_URL"):
        use_home_in(workspace)
        if url := running_url(workspace):
            os.environ["PREFECT_API_URL"] = url
        else:
            settings |= _WITHOUT_SERVER
    for name, value in settings.items():
        os.environ.setdefault(name, value)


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
