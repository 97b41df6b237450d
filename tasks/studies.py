"""Tasks that make runs and files."""

from typing import Any

import windscen
from tasks.policy import step
from windscen.exports.recalibration import write_newave_files


@step
def run_study(workspace: str, function: str, options: dict[str, Any]) -> str:
    return getattr(windscen, function)(windscen.open_workspace(workspace), **options).attrs["name"]


@step
def export_newave(workspace: str, run: str) -> str:
    return str(write_newave_files(windscen.open_workspace(workspace), run))
