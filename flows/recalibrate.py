"""The yearly recalibration flow."""

import json

from flows.outcome import outcome_of, workspace_flow
from tasks.daily import write_report
from tasks.studies import export_newave, run_study
from windscen.errors import some


@workspace_flow
def recalibrate(workspace: str, workers: int | None = None, scheduler: str | None = None) -> list[str]:
    """Refit the transfer functions with every complete curve year, flag large changes, and write NEWAVE's files."""
    with outcome_of("recalibrate", workspace) as outcome:
        settings = outcome.workspace.settings.recalibrate
        name = run_study(
            workspace, "ftm", {"source": settings.source, "by": settings.by, "workers": workers, "scheduler": scheduler}
        )
        run = outcome.workspace.runs.open(name)
        outcome.lines.append(f"Transfer functions: {name}, years {some(run['year'].to_numpy(), 20)}")
        notices = json.loads(run.attrs["notices"])
        outcome.alerts += [
            f"{some(sites, 20)}: {text}" for text, sites in notices.items() if text.startswith("large change")
        ]
        outcome.lines.append(f"  report: {write_report(workspace, name, workers, scheduler)}")
        outcome.lines.append(f"  NEWAVE files: {export_newave(workspace, name)}")
    return outcome.summary
