"""The reanalysis refresh flow."""

from prefect import flow

from flows.outcome import outcome_of
from tasks.downloads import refresh_source


@flow(name="windscen-refresh")
def refresh(workspace: str) -> list[str]:
    """Bring every configured reanalysis source up to date."""
    with outcome_of("refresh", workspace) as outcome:
        for source in outcome.workspace.settings.refresh.sources:
            with outcome.despite_failure(source):
                outcome.lines += refresh_source(workspace, source)
    return outcome.lines
