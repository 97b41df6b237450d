"""The yearly recalibration flow."""

import json

import xarray as xr

from flows.outcome import Outcome, outcome_of, workspace_flow
from tasks.daily import write_report
from tasks.studies import export_newave, has_generation, run_study
from windscen.errors import PassingError, WindscenError, some

_CHANGES_LISTED = 10


def _alert_of_large_changes(outcome: Outcome, run: xr.Dataset) -> None:
    notices = json.loads(run.attrs["notices"])
    outcome.alerts += [
        f"{some(sites, 20)}: {text}" for text, sites in notices.items() if text.startswith("large change")
    ]


def _refit_power(outcome: Outcome, workspace: str, workers: int | None, scheduler: str | None) -> None:
    try:
        name = run_study(workspace, "fit_power", {"workers": workers, "scheduler": scheduler})
    except PassingError:
        raise
    except WindscenError as error:  # the transfer functions can still come from curves, or from an earlier fit
        outcome.alerts.append(f"power was not refitted: {error}")
        return
    run = outcome.workspace.runs.open(name)
    outcome.lines.append(f"Learnt power: {name}, at {some(run['site'].to_numpy())}")
    now, change = (run[variable].to_series() for variable in ("mean_capacity_factor", "change"))
    for site in change.dropna().abs().nlargest(_CHANGES_LISTED).index:
        outcome.lines.append(f"  {site}: capacity factor {now[site] - change[site]:.1%} before, {now[site]:.1%} now")
    outcome.lines.append(f"  report: {write_report(workspace, name, workers, scheduler)}")
    _alert_of_large_changes(outcome, run)


@workspace_flow
def recalibrate(workspace: str, workers: int | None = None, scheduler: str | None = None) -> list[str]:
    """Refit each site's power, then the transfer functions; flag large changes, and write NEWAVE's files."""
    with outcome_of("recalibrate", workspace) as outcome:
        settings = outcome.workspace.settings.recalibrate
        if has_generation(workspace):
            _refit_power(outcome, workspace, workers, scheduler)
        options = {"source": settings.source, "power": settings.power, "by": settings.by}
        name = run_study(workspace, "ftm", options | {"workers": workers, "scheduler": scheduler})
        run = outcome.workspace.runs.open(name)
        outcome.lines.append(f"Transfer functions: {name}, years {some(run['year'].to_numpy(), 20)}")
        _alert_of_large_changes(outcome, run)
        outcome.lines.append(f"  report: {write_report(workspace, name, workers, scheduler)}")
        outcome.lines.append(f"  NEWAVE files: {export_newave(workspace, name)}")
    return outcome.summary
