"""Tasks of the daily flow."""

import pandas as pd

from tasks.policy import step
from windscen import open_workspace, prune, report
from windscen.exports.daily import deliver
from windscen.intake.inbox import InboxResult, process_inbox
from windscen.reports.pages import report_path
from windscen.studies.short import daily


@step
def ingest_inbox(workspace: str) -> InboxResult:
    return process_inbox(open_workspace(workspace))


@step
def generate_scenarios(
    workspace: str, issue: pd.Timestamp, workers: int | None, scheduler: str | None
) -> tuple[str, bool]:
    run, is_new = daily.generate(open_workspace(workspace), issue, workers, scheduler)
    return run.attrs["name"], is_new


@step
def write_report(workspace: str, run: str, workers: int | None = None, scheduler: str | None = None) -> str:
    """Runs never change, so a report that exists is kept."""
    opened = open_workspace(workspace)
    page = report_path(opened, run)
    return str(page if page.exists() else report(opened, run, workers=workers, scheduler=scheduler))


@step
def write_exports(workspace: str, run: str) -> str:
    return str(deliver(open_workspace(workspace), run))


@step
def prune_runs(workspace: str) -> list[str]:
    return prune(open_workspace(workspace))
