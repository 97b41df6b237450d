"""Which forecast issues the daily flow draws scenarios for, and under what names."""

import json
from collections.abc import Iterable
from contextlib import suppress

import pandas as pd
import xarray as xr

from windscen.clock import DAY, ISO_UTC
from windscen.store.backend.chunks import DamagedStore
from windscen.studies.short.scenarios import draw_issue, issue_label
from windscen.studies.study import RunOptions
from windscen.workspace import Workspace


def runs_of_issue(workspace: Workspace, issue: pd.Timestamp) -> list[str]:
    """Runs with default names carry their issue in the name."""
    return workspace.runs.names(f"short-{issue_label(issue)}-")


def issues_due(workspace: Workspace, changed: Iterable[pd.Timestamp]) -> list[pd.Timestamp]:
    """Issues that just changed, recent ones that have no run, and the latest, whose other inputs may have changed."""
    with workspace.store.reading() as snapshot:
        if (latest := snapshot.latest_issue()) is None:
            return []
        recent = snapshot.issues(latest - workspace.settings.daily.catch_up_days * DAY, latest)
    return sorted({*changed, latest, *(issue for issue in recent if not runs_of_issue(workspace, issue))})


def generate(
    workspace: Workspace, issue: pd.Timestamp, workers: int | None, scheduler: str | None
) -> tuple[xr.Dataset, bool]:
    """The issue's run, and whether it is new. The same inputs give the same name, and so no second run."""
    before, settings = runs_of_issue(workspace, issue), workspace.settings.daily
    options = RunOptions(by=settings.by, workers=workers, scheduler=scheduler, any_revision=True)
    run = draw_issue(workspace, f"{issue:{ISO_UTC}}", None, settings.method, settings.half_hourly, None, None, options)
    return run, run.attrs["name"] not in before


def sites_lost(workspace: Workspace, name: str, issue: pd.Timestamp) -> list[str]:
    """Sites that the previous issue's run had and this one left out. Those that never take part are no news."""
    if not (left_out := json.loads(workspace.runs.attrs(name)["left_out"])):
        return []
    if not (earlier := [run for run in workspace.runs.names("short-2") if run < f"short-{issue_label(issue)}"]):
        return []
    with suppress(DamagedStore):
        return sorted(set(left_out) & set(workspace.runs.open(earlier[-1])["site"].to_numpy().tolist()))
    return []
