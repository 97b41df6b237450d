"""The state of a workspace: what it holds, what it lacks, and what needs an operator."""

from dataclasses import asdict
from typing import Any

from windscen.errors import WindscenError
from windscen.intake import holdings
from windscen.intake.inbox import pending_files
from windscen.store.backend.chunks import DamagedStore
from windscen.upkeep.monitoring import survey
from windscen.upkeep.monitoring.problem import Problem
from windscen.workspace import Workspace


def _runs(workspace: Workspace, problems: list[Problem]) -> list[dict[str, Any]]:
    runs = []
    for name in workspace.runs.names():
        try:
            attrs = workspace.runs.attrs(name)
            runs.append({"name": name} | {key: attrs[key] for key in ("kind", "method", "created")})
        except DamagedStore as damage:
            problems.append(survey.damage_problem(damage))
        except WindscenError as error:
            problems.append(Problem(f"run {name}", str(error), f"or remove it with `windscen prune {name}`"))
    return sorted(runs, key=lambda run: run["created"])


def status(workspace: Workspace) -> dict[str, Any]:
    """Describe what a workspace holds, what it lacks, and what needs an operator.

    Parameters
    ----------
    workspace
        The workspace to describe.

    Returns
    -------
    dict
        Plain values, fit for JSON. `problems`: a line for each, which ends with its remedy; `healthy` is true when
        there are none. `problem_details`: the same, each with its `key`, `what`, `remedy` and `site`. `tables`: each
        table's sites, rows, and first and last stamp. `runs`: each run's name, kind, method and time. `gaps`: missing
        data. `unfinished_runs`, `inbox` and `rejected` list names. `workspace` and `store` say where they are, and
        `synthetic` whether the data are generated.

    References
    ----------
    docs/guide/troubleshooting.md lists the problems, with their causes.
    """
    folder, problems, tables, gaps = workspace.path, survey.problems(workspace), {}, []
    try:
        with workspace.store.reading() as snapshot:
            tables, gaps = holdings.tables(snapshot), holdings.gaps(snapshot)
    except DamagedStore as damage:
        problems.append(survey.damage_problem(damage))
    runs = _runs(workspace, problems)
    problems = survey.once_each(problems)
    return {
        "workspace": str(folder) if folder else None,
        "store": str(workspace.store.root),
        "synthetic": workspace.settings.synthetic,
        "healthy": not problems,
        "problems": [str(problem) for problem in problems],
        "problem_details": [asdict(problem) for problem in problems],
        "tables": tables,
        "gaps": gaps,
        "runs": runs,
        "unfinished_runs": workspace.runs.unfinished(),
        "inbox": sorted(path.name for path in pending_files(folder / "inbox")) if folder else [],
        "rejected": survey.rejected_files(folder) if folder else [],
    }
