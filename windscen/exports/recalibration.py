"""The NEWAVE files of a yearly recalibration."""

from pathlib import Path

import pandas as pd

from windscen.clock import utc_now
from windscen.exports.formats import export
from windscen.workspace import Workspace


def write_newave_files(workspace: Workspace, run: str) -> Path:
    """Into a folder named after the run and the study's first month, by default next month."""
    settings = workspace.settings.recalibrate
    start = pd.Timestamp(settings.start or utc_now().normalize() + pd.offsets.MonthBegin())
    folder = workspace.folder("exports") / f"newave-{start:%Y-%m}-{run}"
    export(workspace, "newave", run, folder, start=start, months=settings.months, deck=settings.deck, overwrite=True)
    return folder
