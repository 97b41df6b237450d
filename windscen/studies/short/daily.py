"""Which forecast issues the daily flow draws scenarios for, and recording what came of each."""

from collections.abc import Iterable

import pandas as pd
import xarray as xr

from windscen.clock import DAY, ISO_UTC, latest_credible
from windscen.errors import PassingError, WindscenError
from windscen.store.runs.current import CurrentRuns, Drawn, forecast_digest, is_correction
from windscen.store.tables.snapshot import Snapshot
from windscen.studies.short.scenarios import draw_issue
from windscen.studies.study import RunOptions
from windscen.workspace import Workspace


class StillFailing(WindscenError):
    """The issue failed in this very way before. That has been reported, and stays among the workspace's problems."""


def _needs_drawing(current: CurrentRuns, snapshot: Snapshot, issue: pd.Timestamp) -> bool:
    """A run that was drawn and then pruned is not wanted again."""
    forecast = forecast_digest(snapshot, issue)
    if drawn := current.last_try(issue):
        return drawn.forecast != forecast or bool(drawn.failure)
    return not current.default_named(issue) or current.of(issue, forecast) is None


def _corrected_long_ago(current: CurrentRuns, snapshot: Snapshot, before: pd.Timestamp) -> list[pd.Timestamp]:
    return [
        issue
        for issue in current.recorded_issues()
        if issue < before
        and (drawn := current.last_try(issue))
        and is_correction(drawn.forecast, forecast_digest(snapshot, issue))
    ]


def issues_due(
    workspace: Workspace, changed: Iterable[pd.Timestamp], *, after_interruption: bool = False
) -> list[pd.Timestamp]:
    """Issues that just changed, recent ones that lack a run of their forecast, and the latest.

    The latest is always due, as its other inputs may have changed. `after_interruption`, what the last flow ingested
    is unknown, so every issue that was ever drawn is compared with its forecast.
    """
    current = CurrentRuns(workspace.runs)
    with workspace.store.reading() as snapshot:
        if (latest := snapshot.latest_issue()) is None:
            return []
        first = latest - workspace.settings.daily.catch_up_days * DAY
        due = {issue for issue in snapshot.issues(first, latest) if _needs_drawing(current, snapshot, issue)}
        due |= {issue for issue in changed if issue <= latest_credible() and len(snapshot.issues(issue, issue))}
        if after_interruption:
            due.update(_corrected_long_ago(current, snapshot, first))
    return sorted(due | {latest})


def generate(
    workspace: Workspace, issue: pd.Timestamp, workers: int | None, scheduler: str | None
) -> tuple[xr.Dataset, bool]:
    """The issue's run, and whether it is new. The same inputs give the same name, and so no second run."""
    current, settings = CurrentRuns(workspace.runs), workspace.settings.daily
    before = current.default_named(issue)
    with workspace.store.reading() as snapshot:
        forecast = forecast_digest(snapshot, issue)  # taken first: if it changes meanwhile, the issue is due again
    options = RunOptions(by=settings.by, workers=workers, scheduler=scheduler, any_revision=True)
    try:
        run = draw_issue(
            workspace, f"{issue:{ISO_UTC}}", None, settings.method, settings.half_hourly, None, None, options
        )
    except PassingError:
        raise
    except WindscenError as error:
        failed = Drawn(forecast, failure=str(error))
        if current.last_try(issue) == failed:
            raise StillFailing(str(error)) from None
        current.record(issue, failed)
        raise
    current.record(issue, Drawn(forecast, run=run.attrs["name"]))
    return run, run.attrs["name"] not in before
