"""The monthly refresh flow."""

from flows.outcome import outcome_of, workspace_flow
from tasks.downloads import fetch_feed, fetch_months, refresh_source
from tasks.fleet import refit_fleet
from windscen.intake.feeds import MONTHLY_FEEDS


@workspace_flow
def refresh(workspace: str) -> list[str]:
    """Bring the registers, ONS's earlier months and every reanalysis source up to date, and refit the fleet if set."""
    with outcome_of("refresh", workspace) as outcome:
        settings = outcome.workspace.settings
        for register in settings.refresh.fetch:
            with outcome.despite_failure(register):
                outcome.lines += map(str, fetch_feed(workspace, register, None, None))
        for feed in settings.daily.fetch:
            if feed in MONTHLY_FEEDS:
                with outcome.despite_failure(feed):
                    outcome.lines += map(str, fetch_months(workspace, feed, every_month=True))
        for source in settings.refresh.sources:
            with outcome.despite_failure(source):
                outcome.lines += refresh_source(workspace, source)
        if settings.refresh.refit:
            with outcome.despite_failure("refitting"):
                runs, failures = refit_fleet(workspace)
                outcome.lines += [f"Run: {name}" for name in runs]
                outcome.alerts += failures
    return outcome.summary
