"""Setting up the demo's workspace."""

import logging
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from windscen.clock import DAY, HOUR, ISO_UTC
from windscen.demo import limits, synthetic
from windscen.errors import WindscenError
from windscen.intake.loading import ingest
from windscen.workspace import SETTINGS_FILE, Workspace, init, open_workspace

log = logging.getLogger(__name__)
_SETTINGS = """\
# The demo's workspace. All its data are generated, and end in August 2025.
synthetic = true

[daily]
settle_s = 0
catch_up_days = 0
"""
_PAST_ISSUES = 60
_HUB_M = 100  # all its wind is at this height
_LIMITED_YEARS = slice("2023-06-01 03:00", "2025-06-01 02:00")  # they end before the first forecast

EARLIER_DAYS = [f"{synthetic.ISSUE - days * DAY:{ISO_UTC}}" for days in (3, 2, 1)]  # for the daily report to verify

# After the daily flow: the function of `windscen` to call, and its keywords.
STUDIES: list[tuple[str, dict[str, object]]] = [
    ("backtest", {"name": "demo-backtest", "start": "2025-07-25", "end": "2025-08-07", "horizon": 48, "n": 200}),
    ("curtailment", {"name": "demo-cuts"}),
    ("scenarios_hourly", {"name": "demo-years", "n": 250, "curtailment": "demo-cuts"}),
    ("reduce", {"name": "demo-few-years", "run": "demo-years"}),
    ("cluster", {"name": "demo-regimes"}),
    ("scenarios_monthly", {"name": "demo-months", "inflows": [synthetic.POST]}),
    ("extend", {"name": "demo-history", "sites": synthetic.MAST}),
    (
        "guarantee",
        {"name": "demo-guarantee", "run": "demo-history", "teif": 0.02, "ip": 0.01, "curtailment": "demo-cuts"},
    ),
]

# Then for the planning models, beside the yearly flow's NEWAVE files: the format, and the run to export.
EXPORTS = {"dessem": "latest", "decomp": "demo-months", "pypsa": "demo-years"}


def prepare(folder: Path) -> Workspace:
    """Make the workspace, store its history, and leave the day's forecast in the inbox."""
    if (folder / SETTINGS_FILE).exists() and not open_workspace(folder).settings.synthetic:
        raise WindscenError(f"{folder} is a workspace for real data; give the demo a folder of its own")
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / SETTINGS_FILE).exists():
        (folder / SETTINGS_FILE).write_text(_SETTINGS, "utf-8")
    workspace = init(folder)
    log.info("Generating synthetic data for five sites in %s", workspace.path)
    _fill(workspace)
    return workspace


def _ingest_limits(workspace: Workspace, available: pd.DataFrame) -> None:
    rows = limits.constrained_off(np.random.default_rng(2024), available, synthetic.sites())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "synthetic-constrained-off.csv"
        rows.drop(columns="available_mw").to_csv(path, sep=";", index=False)
        ingest(workspace, "observations", path)


def _fill(workspace: Workspace) -> None:
    rng, issue = np.random.default_rng(2025), synthetic.ISSUE
    reanalysis = synthetic.wind(rng, years=20)
    actual, last_hour = synthetic.at_the_farms(rng, reanalysis), issue - HOUR
    issues = pd.date_range(end=issue, periods=_PAST_ISSUES + 1)
    history = synthetic.long_table(reanalysis[:last_hour], "wind_speed")
    history["wind_direction"] = (110 + 25 * synthetic.red_noise(rng, (len(history),), 20)).round() % 360
    mast = actual.loc[issue - pd.DateOffset(years=2) : last_hour, [synthetic.MAST]]
    recent = actual[issues[0] : last_hour]
    measured = synthetic.long_table(recent, "wind_speed")
    measured["power_mw"] = synthetic.long_table(synthetic.power(recent), "power_mw")["power_mw"]
    ingest(workspace, "sites", synthetic.sites().assign(hub_height_m=_HUB_M))
    ingest(workspace, "reanalysis", history, timezone="UTC", height=_HUB_M, source="synthetic")
    ingest(workspace, "curves", synthetic.curves(pd.date_range(f"{issue.year - 2}-01-01", issue + 4 * DAY)))
    ingest(workspace, "inflows", synthetic.inflows(rng, reanalysis))
    ingest(workspace, "observations", synthetic.long_table(mast, "wind_speed"), timezone="UTC", height=_HUB_M)
    ingest(workspace, "observations", measured, timezone="UTC", height=_HUB_M)
    _ingest_limits(workspace, synthetic.power(actual[_LIMITED_YEARS]))
    ingest(workspace, "forecasts", synthetic.forecasts(rng, actual, issues[:-1]), timezone="UTC", height=_HUB_M)
    today = synthetic.forecasts(rng, actual, issues[-1:]).assign(height_m=_HUB_M)
    today.to_csv(workspace.folder("inbox") / "synthetic-forecasts.csv", index=False, date_format=ISO_UTC)
