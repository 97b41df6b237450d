"""Setting up the demo's workspace."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from windscen.clock import ISO_UTC
from windscen.demo import synthetic
from windscen.errors import WindscenError
from windscen.intake.ingestion import ingest
from windscen.workspace import SETTINGS_FILE, Workspace, init, open_workspace

log = logging.getLogger(__name__)
_SETTINGS = "# The demo's workspace. All its data are generated.\nsynthetic = true\n\n[daily]\nsettle_s = 0\n"


def prepare(folder: Path) -> Workspace:
    """Make the workspace, store its history, and leave the day's forecast in the inbox."""
    if (folder / SETTINGS_FILE).exists() and not open_workspace(folder).settings.synthetic:
        raise WindscenError(f"{folder} is a workspace for real data; give the demo a folder of its own")
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / SETTINGS_FILE).exists():
        (folder / SETTINGS_FILE).write_text(_SETTINGS, "utf-8")
    workspace = init(folder)
    log.info("Generating synthetic data for five sites in %s", workspace.path)
    rng = np.random.default_rng(2025)
    truth = synthetic.wind(rng, years=10)
    ingest(workspace, "sites", synthetic.sites())
    ingest(
        workspace,
        "reanalysis",
        synthetic.long_table(truth[: synthetic.ISSUE], "wind_speed"),
        timezone="UTC",
        source="synthetic",
    )
    ingest(workspace, "curves", synthetic.curves(pd.date_range("2025-08-01", "2025-08-15")))
    today = synthetic.forecasts(rng, truth, pd.DatetimeIndex([synthetic.ISSUE]))
    today.to_csv(workspace.folder("inbox") / "synthetic-forecasts.csv", index=False, date_format=ISO_UTC)
    return workspace
