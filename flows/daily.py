"""The daily flow."""

from prefect import flow

from flows.outcome import Outcome, outcome_of
from tasks.daily import generate_scenarios, ingest_inbox, write_report
from tasks.downloads import fetch_feed
from windscen.clock import ISO_UTC
from windscen.intake.feeds import days_due
from windscen.intake.ingestion import Receipt
from windscen.studies.daily import issues_due


def _take_in(workspace: str, outcome: Outcome) -> list[Receipt]:
    """The inbox goes first, as it may hold the sites that the downloads are for."""
    inbox = ingest_inbox(workspace)
    receipts = list(inbox.receipts)
    for feed in outcome.workspace.settings.daily.fetch:
        with outcome.despite_failure(feed):
            for first, last in days_due(outcome.workspace, feed):
                receipts += fetch_feed(workspace, feed, first, last)
    outcome.lines += [str(receipt) for receipt in receipts]
    outcome.lines += [f"Set aside in rejected/: {name}" for name in inbox.rejected]
    return receipts


@flow(name="windscen-daily")
def daily(workspace: str, workers: int | None = None, scheduler: str | None = None) -> list[str]:
    """Ingest the inbox and the configured feeds, draw scenarios for each new issue, and write their reports."""
    with outcome_of("daily", workspace) as outcome, outcome.workspace.store.lock("daily", "the daily flow"):
        changed = [issue for receipt in _take_in(workspace, outcome) if receipt.changed for issue in receipt.issues]
        for issue in issues_due(outcome.workspace, changed):
            with outcome.despite_failure(f"no scenarios for the issue of {issue:{ISO_UTC}}"):
                run, is_new = generate_scenarios(workspace, issue, workers, scheduler)
                outcome.lines.append(f"{'New run' if is_new else 'Up to date'}: {run}")
                outcome.lines.append(f"  report: {write_report(workspace, run, workers, scheduler)}")
    return outcome.lines or ["Nothing to do: the inbox is empty and the store has no forecasts."]
