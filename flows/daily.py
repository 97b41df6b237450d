"""The daily flow."""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress

from flows.outcome import Outcome, outcome_of, workspace_flow
from tasks.daily import generate_scenarios, ingest_inbox, prune_runs, write_exports, write_report
from tasks.downloads import fetch_feed, fetch_months
from windscen.errors import PassingError
from windscen.exports.daily import runs_due
from windscen.intake.feeds import FORECAST_SOURCES, MONTHLY_FEEDS, days_due, forecast_is_late
from windscen.intake.inbox import wait_for_files
from windscen.intake.receipts import Receipt
from windscen.studies.short.daily import StillFailing, issues_due
from windscen.upkeep.monitoring.forecasts import issue_failure_key

log = logging.getLogger("windscen.flows")


def _take_in(workspace: str, outcome: Outcome, feeds: Sequence[str]) -> list[Receipt]:
    """The inbox goes first, as it may hold the sites that the downloads are for."""
    receipts = list(ingest_inbox(workspace).receipts)
    for feed in feeds:
        with outcome.despite_failure(feed):
            if feed in MONTHLY_FEEDS:
                receipts += fetch_months(workspace, feed)
            else:
                for first, last in days_due(outcome.workspace, feed):
                    receipts += fetch_feed(workspace, feed, first, last)
    outcome.lines += [str(receipt) for receipt in receipts]
    return receipts


def _generate(
    workspace: str, outcome: Outcome, receipts: list[Receipt], workers: int | None, scheduler: str | None
) -> None:
    changed = [issue for receipt in receipts if receipt.changed for issue in receipt.issues]
    drawn = []
    for issue in issues_due(outcome.workspace, changed, after_interruption=outcome.after_interruption):
        # An issue that fails as it did before is tried, but fails the flow only the first time.
        with outcome.despite_failure(issue_failure_key(issue)), suppress(StillFailing):
            run, is_new = generate_scenarios(workspace, issue, workers, scheduler)
            drawn.append(run)
            outcome.lines.append(f"{'New run' if is_new else 'Up to date'}: {run}")
            outcome.lines.append(f"  report: {write_report(workspace, run, workers, scheduler)}")
    for run in runs_due(outcome.workspace, drawn):
        with outcome.despite_failure(f"no exports of {run}"):
            outcome.lines.append(f"Exported: {write_exports(workspace, run)}")


def _worth_waiting(outcome: Outcome, feeds: Sequence[str]) -> bool:
    """An expired login will not mend itself, and someone should hear of it now."""
    lasting = [feed for feed in feeds if not isinstance(outcome.failures.get(feed), PassingError | None)]
    broke_off = "open-meteo" in outcome.failures  # perhaps with only some of the sites in
    return not lasting and (broke_off or forecast_is_late(outcome.workspace))


@workspace_flow
def daily(
    workspace: str, workers: int | None = None, scheduler: str | None = None, wait_minutes: float = 0
) -> list[str]:
    """Ingest the inbox and the configured feeds, draw scenarios for each new issue, and write their reports.

    If today's forecast is late, look again for up to `wait_minutes`.
    """
    with outcome_of("daily", workspace) as outcome:
        store, settings = outcome.workspace.store, outcome.workspace.settings
        deadline, queue_s = time.monotonic() + 60 * wait_minutes, max(store.lock_wait_s, 60 * wait_minutes)
        with store.lock("daily", "the daily flow", queue_s):
            _generate(workspace, outcome, _take_in(workspace, outcome, settings.daily.fetch), workers, scheduler)
            if settings.retention.days:
                with outcome.despite_failure("pruning"):
                    outcome.lines += [f"Pruned: {name}" for name in prune_runs(workspace)]
        feeds = [feed for feed in settings.daily.fetch if feed in FORECAST_SOURCES]
        while wait_minutes > 0 and _worth_waiting(outcome, feeds):
            if (left_s := deadline - time.monotonic()) <= 0:
                outcome.alerts.append(f"today's forecast had not come after {wait_minutes:g} minutes")
                break
            log.info("Today's forecast is not in yet; waiting for it, for up to %.0f minutes more", left_s / 60)
            wait_for_files(outcome.workspace, min(left_s, 60 * settings.daily.poll_minutes))
            with store.lock("daily", "the daily flow", queue_s):
                receipts = _take_in(workspace, outcome, feeds)
                if any(receipt.changed for receipt in receipts):
                    _generate(workspace, outcome, receipts, workers, scheduler)
    return outcome.summary or ["Nothing to do: the inbox is empty and the store has no forecasts."]
