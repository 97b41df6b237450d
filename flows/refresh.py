"""The reanalysis refresh flow."""

from flows.outcome import outcome_of, workspace_flow
from tasks.downloads import refresh_source


@workspace_flow
def refresh(workspace: str) -> list[str]:
    """Bring every configured reanalysis source up to date."""
    with outcome_of("refresh", workspace) as outcome:
        for source in outcome.workspace.settings.refresh.sources:
            with outcome.despite_failure(source):
                outcome.lines += refresh_source(workspace, source)
    return outcome.summary
