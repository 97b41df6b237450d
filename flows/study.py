"""The flow for any one study, to be started from Prefect's UI or API."""

import inspect
from typing import Any, Literal, get_args

import windscen
from flows.outcome import outcome_of, workspace_flow
from tasks.daily import write_report
from tasks.studies import run_study
from windscen.errors import some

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
    "fit_power",
    "curtailment",
]


def _keywords(study: str) -> dict[str, bool]:
    """Each keyword that the study takes beside its workspace, and whether it is required."""
    keywords: dict[str, bool] = {}
    for one in inspect.signature(getattr(windscen, study)).parameters.values():
        if one.kind is one.VAR_KEYWORD:
            for typed_dict in get_args(one.annotation):
                keywords |= dict.fromkeys(typed_dict.__annotations__, False)
        elif one.name != "workspace":
            keywords[one.name] = one.default is one.empty
    return keywords


def _require_fitting_options(study: str, options: dict[str, Any]) -> None:
    known = _keywords(study)
    if unknown := [name for name in options if name not in known]:
        raise windscen.WindscenError(f"{study} has no option {some(unknown)}; it takes {', '.join(known)}")
    if lacking := [name for name, required in known.items() if required and name not in options]:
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
