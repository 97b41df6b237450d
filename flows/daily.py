"""The daily flow."""

from prefect import flow

from tasks.daily import generate_scenarios, ingest_inbox, write_report
from tasks.policy import publish
from windscen import WindscenError, open_workspace
from windscen.clock import ISO_UTC
from windscen.studies.daily import issues_due


@flow(name="windscen-daily")
def daily(workspace: str, workers: int | None = None, scheduler: str | None = None) -> list[str]:
    """Ingest the inbox, draw scenarios for each new issue, and write their reports."""
    opened = open_workspace(workspace)
    with opened.store.lock("daily", "the daily flow"):
        inbox = ingest_inbox(workspace)
        summary = [str(receipt) for receipt in inbox.receipts]
        summary += [f"Set aside in rejected/: {name}" for name in inbox.rejected]
        failures = []
        for issue in issues_due(
            opened, (issue for receipt in inbox.receipts if receipt.changed for issue in receipt.issues)
        ):
            try:
                run, is_new = generate_scenarios(workspace, issue, workers, scheduler)
                summary.append(f"{'New run' if is_new else 'Up to date'}: {run}")
                summary.append(f"  report: {write_report(workspace, run, workers, scheduler)}")
            except WindscenError as error:  # the other issues still get their runs
                failures.append(type(error)(f"no scenarios for the issue of {issue:{ISO_UTC}}: {error}"))
    summary = summary or ["Nothing to do: the inbox is empty and the store has no forecasts."]
    publish("daily", summary + [str(failure) for failure in failures])
    if failures:
        raise failures[-1]
    return summary
