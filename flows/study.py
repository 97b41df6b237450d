"""The flow for any one study, to be started from Prefect's UI or API."""

import inspect
from typing import Any, Literal

import windscen
from flows.outcome import outcome_of, workspace_flow
from tasks.daily import write_report
from tasks.studies import run_study
from windscen.errors import some
from windscen.studies.study import RunOptions

Study = Literal[
    "scenarios_short",
    "scenarios_hourly",
    "scenarios_monthly",
    "backtest",
    "reduce",
    "cluster",
    "ftm",
    "extend",
    "guarantee",
]


def _require_fitting_options(study: str, options: dict[str, Any]) -> None:
    _, *parameters, _ = inspect.signature(getattr(windscen, study)).parameters.values()
    known = [*(parameter.name for parameter in parameters), *RunOptions.__annotations__]
    if unknown := [name for name in options if name not in known]:
        raise windscen.WindscenError(f"{study} has no option {some(unknown)}; it takes {', '.join(known)}")
    if lacking := [one.name for one in parameters if one.default is one.empty and one.name not in options]:
        raise windscen.WindscenError(f"{study} needs {some(lacking)} among its options")


@workspace_flow
def study(
    workspace: str,
    study: Study = "scenarios_hourly",
    options: dict[str, Any] | None = None,
    report: bool = True,
    scheduler: str | None = None,
) -> list[str]:
    """Run the Python function of that name with `options` as its keywords, and write the run's report."""
    with outcome_of("study", workspace) as outcome:
        given: dict[str, Any] = ({"scheduler": scheduler} if scheduler else {}) | (options or {})
        _require_fitting_options(study, given)
        name = run_study(workspace, study, given)
        outcome.lines.append(f"Run: {name}")
        if report:
            outcome.lines.append(
                f"  report: {write_report(workspace, name, given.get('workers'), given.get('scheduler'))}"
            )
    return outcome.summary
