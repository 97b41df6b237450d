"""Removing runs, by name or by the retention rule."""

import json
import logging
from collections.abc import Collection, Mapping, Sequence
from typing import Any, get_args

import pandas as pd

from windscen.clock import DAY, utc_now
from windscen.errors import PassingError, WindscenError, require_choice, require_range, some
from windscen.reports.pages import report_path, write_index
from windscen.settings import RunKind
from windscen.store.backend.chunks import DamagedStore
from windscen.store.runs.current import CurrentRuns
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
_Attrs = dict[str, Any]


def _readable_runs(workspace: Workspace) -> list[_Attrs]:
    """Oldest first."""
    runs = []
    for name in workspace.runs.names():
        try:
            runs.append(workspace.runs.attrs(name) | {"name": name})
        except DamagedStore as damage:
            log.warning("%s", damage)
    return sorted(runs, key=lambda run: (run["created"], run.get("sequence", 0), run["name"]))


def _has_default_name(run: _Attrs) -> bool:
    return run["name"].startswith(f"{run['kind']}-") and run["name"].endswith(f"-{run['fingerprint'][:8]}")


def _made_from(run: _Attrs) -> set[str]:
    settings = json.loads(run["settings"])
    names = [run.get("parent"), run.get("history_run"), settings.get("ftm"), settings.get("curtailment")]
    return set(filter(None, [*names, *json.loads(run.get("power_runs", "[]"))]))


def _in_order_of_removal(runs: list[_Attrs], current: Collection[str]) -> list[_Attrs]:
    """Short-term runs go by issue. An issue's current run goes last, and counts as no older than its others."""
    made: dict[str | None, str] = {run.get("issue_time"): run["created"] for run in runs}
    dated = [run | {"created": made[run["issue_time"]]} if run["name"] in current else run for run in runs]
    return sorted(dated, key=lambda run: (run.get("issue_time", ""), run["name"] in current))


def _expired(runs: list[_Attrs], days: Mapping[str, float], keep_last: int, current: list[str]) -> list[str]:
    """`current` has each issue's current run, ending with the newest issue's, which is in use and always stays."""
    now, expired = utc_now(), set()
    for kind, limit in days.items():
        own = _in_order_of_removal(
            [run for run in runs if run["kind"] == kind and _has_default_name(run)], set(current)
        )
        for run in own[: max(len(own) - keep_last, 0)]:
            if now - pd.Timestamp(run["created"]).tz_localize(None) >= limit * DAY:
                expired.add(run["name"])
    expired -= set(current[-1:])
    needed = {name for run in runs if run["name"] not in expired for name in _made_from(run)}
    return [run["name"] for run in runs if run["name"] in expired - needed]


def _current_runs(workspace: Workspace) -> list[str]:
    current, latest = CurrentRuns(workspace.runs), workspace.store.latest_issue()
    tries = (current.last_try(issue) for issue in current.recorded_issues() if latest is not None and issue <= latest)
    return [drawn.run for drawn in tries if drawn and drawn.run]


def _by_rule(workspace: Workspace, days: float | None, kind: str | None) -> list[str]:
    rule = workspace.settings.retention
    if kind is not None:
        require_choice("kind", kind, get_args(RunKind))
    limits: dict[str, float] = {own: limit for own, limit in rule.days.items() if kind in (None, own)}
    if days is not None:
        require_range("--days", days, 0, 36_500)
        limits = {kind or "short": days}
    if not limits:
        which = f" for {kind} runs" if kind else ""
        raise WindscenError(f"there is no retention rule{which}; give --days or the runs' names, or set retention.days")
    return _expired(_readable_runs(workspace), limits, rule.keep_last, _current_runs(workspace))


def prune(
    workspace: Workspace, *runs: str, days: float | None = None, kind: str | None = None, dry_run: bool = False
) -> list[str]:
    """Remove runs and their reports, by name or by age.

    With no names and no `days`, it follows the `[retention]` settings. By age, it spares runs whose name you chose,
    the newest of each kind, the newest forecast's current run, and any that a remaining run was made from.

    Parameters
    ----------
    workspace
        The workspace that holds the runs.
    *runs
        Names of the runs to remove.
    days
        Remove the runs made this long ago or more [days].
    kind
        Only runs of this kind, such as `hourly`. With `days` the default is `short`; otherwise every kind that
        `[retention]` names.
    dry_run
        Only say what would be removed.

    Returns
    -------
    list of str
        The names of the runs removed, or of those that would be.
    """
    names: Sequence[str] = [workspace.runs.name_of(run) for run in runs]
    if names and (days is not None or kind is not None):
        raise WindscenError("give the runs' names, or --days and --kind, not both")
    if unknown := [name for name in names if not workspace.runs.location(name).files()]:
        raise WindscenError(f"there is no run named {some(unknown)}; nothing was removed")
    names = names or _by_rule(workspace, days, kind)
    if dry_run:
        return list(names)
    removed = []
    for name in names:
        try:
            workspace.runs.remove(name)
        except PassingError as fault:
            if runs:
                raise
            log.warning("%s", fault)
            continue
        if workspace.path:
            report_path(workspace, name).unlink(missing_ok=True)
        removed.append(name)
    if removed and workspace.path:
        write_index(workspace)
    return removed
