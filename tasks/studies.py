"""Tasks that make runs and files."""

from typing import Any

import windscen
from tasks.policy import step
from windscen.exports.recalibration import write_newave_files
from windscen.inputs.meters import metered_sites


@step
def run_study(workspace: str, function: str, options: dict[str, Any]) -> str:
    return getattr(windscen, function)(windscen.open_workspace(workspace), **options).attrs["name"]


@step
def has_generation(workspace: str) -> bool:
    """Whether any site has both a meter and hourly reanalysis to learn its power from."""
    with windscen.open_workspace(workspace).store.reading() as snapshot:
        return bool(metered_sites(snapshot) & set(snapshot.sites("reanalysis")))


@step
def export_newave(workspace: str, run: str) -> str:
    return str(write_newave_files(windscen.open_workspace(workspace), run))


@step
def export_run(workspace: str, format: str, run: str, folder: str) -> str:
    """Into that folder of exports/, with the format's defaults."""
    opened = windscen.open_workspace(workspace)
    target = opened.folder(f"exports/{folder}")
    windscen.export(opened, format, run, target, overwrite=True)
    return str(target)
