"""Loading the flows. Prefect reads its settings on import, so they are set first."""

import importlib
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
    """Use `PREFECT_API_URL` if it is set, else a temporary server whose home is in the workspace."""
    settings = dict(_ALWAYS)
    if quiet:  # the user sees windscen's own lines; the server still gets Prefect's
        settings["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
    if not os.environ.get("PREFECT_API_URL"):
        (workspace / ".prefect").mkdir(exist_ok=True)
        settings |= _WITHOUT_SERVER | {"PREFECT_HOME": str(workspace / ".prefect")}
    for name, value in settings.items():
        os.environ.setdefault(name, value)


def load_flows(module: str) -> ModuleType:
    """Import `flows.<module>` from this installation, even from a folder with its own `flows` or `tasks`."""
    home = str(Path(windscen.__file__).parents[1])
    sys.path.insert(0, home)
    try:
        for package in ("flows", "tasks"):
            importlib.import_module(package)
    finally:
        sys.path.remove(home)
    return importlib.import_module(f"flows.{module}")
