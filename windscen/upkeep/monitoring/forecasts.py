"""Problems of the newest forecast, and of the scenarios that should come from it."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd

from windscen.clock import DAY, HOUR, ISO_UTC, latest_credible, utc_now
from windscen.inputs.fleet import Site
from windscen.store.runs.current import CurrentRuns, forecast_digest
from windscen.store.tables.snapshot import Snapshot
from windscen.upkeep.monitoring.problem import Problem
from windscen.workspace import Workspace

_REMEMBERED = 7 * DAY  # how far back issues say which sites to expect, and how often forecasts come
_USUAL_DELAY = 12 * HOUR  # from a weather model's start until its forecast is surely in
_LEAST_DELAY = 4 * HOUR  # a daily flow that ends later than this after an issue was due should have found it
_SHORTFALL = 3 * HOUR  # models with steps of three hours may end that much apart
_SEND_AGAIN = "put the whole forecast in inbox/, and run `windscen run daily`"
_DRAW = "run `windscen run daily`"


def issue_failure_key(issue: pd.Timestamp) -> str:
    return f"no scenarios for the issue of {issue:{ISO_UTC}}"


def _from_the_future(snapshot: Snapshot) -> Iterator[Problem]:
    for issue in snapshot.issues(latest_credible() + pd.Timedelta(seconds=1)):
        what = f"a forecast is dated {issue:{ISO_UTC}}, which is yet to come, so it is not used"
        yield Problem(f"future issue {issue}", what, "take its file back with `windscen undo FILE`, and correct it")


def _missed(
    workspace: Workspace, issues: pd.DatetimeIndex, last_hour: pd.Timestamp, flow_ended: pd.Timestamp | None
) -> Iterator[Problem]:
    limits, latest, now = workspace.settings.monitor, issues[-1], utc_now()
    if not limits.forecast_max_age_h or workspace.settings.synthetic:
        return
    is_missed = now - latest > limits.forecast_max_age_h * HOUR
    if "forecast_max_age_h" not in limits.model_fields_set:  # a limit that the user chose is the only rule
        due = latest + max(issues.diff().median() if len(issues) > 1 else DAY, DAY)
        is_missed |= now > due + _USUAL_DELAY or (flow_ended is not None and flow_ended > due + _LEAST_DELAY)
        is_missed |= last_hour + HOUR < now
    if is_missed:
        what = f"the latest forecast is from {latest:{ISO_UTC}}, {(now - latest) / DAY:,.1f} days ago"
        remedy = "its scenarios and exports are as old, so check the feed, or put a newer one in inbox/"
        yield Problem("missed forecast", what, remedy)


def _incomplete(reach: pd.DataFrame, register: dict[str, Site], horizon: pd.Timedelta) -> Iterator[Problem]:
    """`reach` has the last lead of each recent site, issue and source. Only issues of one source are compared."""
    latest = reach["issue_time"].max()
    own = reach[reach["issue_time"] == latest]
    earlier = reach[(reach["issue_time"] < latest) & reach["source"].isin(own["source"])]
    for code in sorted(set(earlier["site"]) - set(own["site"])):
        if not (code in register and register[code].has_ended):
            what = f"{code} is missing from the forecast issued at {latest:{ISO_UTC}}, and earlier ones had it"
            yield Problem(f"missing {code}", what, f"{_SEND_AGAIN}; if the site is gone, remove it", code)
    usual = earlier.groupby("site")["lead"].median()
    for code, lead in own.groupby("site")["lead"].max().items():
        expected = min(usual.get(code, own["lead"].max()), horizon)
        if lead < expected - _SHORTFALL:
            what = (
                f"the forecast of {code} issued at {latest:{ISO_UTC}} is cut short, "
                f"to {lead / HOUR:g} h of {expected / HOUR:g}"
            )
            yield Problem(f"cut short {code}", what, _SEND_AGAIN, str(code))


def _reach(snapshot: Snapshot, latest: pd.Timestamp) -> pd.DataFrame:
    columns = ("site", "issue_time", "source", "time")
    rows = snapshot.read("forecasts", start=latest - _REMEMBERED, end=latest, columns=columns)
    reach = rows.groupby(list(columns[:3]), dropna=False, as_index=False)["time"].max().astype({"site": "str"})
    return reach.assign(lead=reach["time"] - reach["issue_time"])


def _of_the_run(workspace: Workspace, name: str, forecast_sites: set[str]) -> Iterator[Problem]:
    for code, reason in json.loads(workspace.runs.attrs(name)["left_out"]).items():
        if code in forecast_sites:
            what = f"{code} has a forecast, and run {name} leaves it out: {reason}"
            yield Problem(f"left out {code}", what, f"correct its data, and {_DRAW}", code)


def _undrawn(workspace: Workspace, snapshot: Snapshot, issues: pd.DatetimeIndex, sites: set[str]) -> Iterator[Problem]:
    current, latest = CurrentRuns(workspace.runs), issues[-1]
    for issue in issues[issues >= latest - workspace.settings.daily.catch_up_days * DAY]:
        drawn, key = current.last_try(issue), issue_failure_key(issue)
        if issue != latest and not (drawn and drawn.failure):
            continue
        forecast = forecast_digest(snapshot, issue)
        if drawn and drawn.failure and drawn.forecast == forecast:
            yield Problem(key, f"{key}: {drawn.failure}", "send a correct forecast, or `windscen undo FILE`")
        elif issue == latest and (name := current.of(issue, forecast)):
            yield from _of_the_run(workspace, name, sites)
        elif issue == latest:
            yield Problem(key, f"{key}, the newest forecast, as it now stands", _DRAW)


def problems(
    workspace: Workspace, snapshot: Snapshot, register: dict[str, Site], flow_ended: pd.Timestamp | None
) -> Iterator[Problem]:
    """`flow_ended` is when the daily flow last ran to its end."""
    if (latest := snapshot.latest_issue()) is None:
        return
    yield from _from_the_future(snapshot)
    reach = _reach(snapshot, latest)
    issues, own = pd.DatetimeIndex(np.unique(reach["issue_time"])), reach[reach["issue_time"] == latest]
    yield from _missed(workspace, issues, own["time"].max(), flow_ended)
    yield from _incomplete(reach, register, workspace.settings.short.horizon_h * HOUR)
    sites = set(own["site"])
    counted = {code for code in sites if code not in register or register[code].conjunto not in sites}
    yield from _undrawn(workspace, snapshot, issues, counted)  # a plant that its conjunto stands for is no loss
