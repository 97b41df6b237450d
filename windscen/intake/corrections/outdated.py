"""Which runs a correction makes out of date.

A run records only a hash of its inputs, so this goes by its kind, its sites and its issue. It errs towards naming one.
"""

import json
from contextlib import suppress
from typing import Any

import pandas as pd

from windscen.errors import WindscenError
from windscen.intake.corrections.differences import Difference
from windscen.workspace import Workspace

_READ_BY = {  # any other table may be read by any kind of run
    "forecasts": ("short", "backtest", "reduce"),
    "inflows": ("monthly", "hourly", "reduce"),
    "aliases": (),
}


def _may_have_read(attrs: dict[str, Any], difference: Difference) -> bool:
    if attrs["kind"] not in _READ_BY.get(difference.table, (attrs["kind"],)):
        return False
    if "issue_time" in attrs and difference.period and difference.table.startswith(("forecasts", "observed")):
        # A run of one issue also learns from earlier issues and observations, but from nothing later.
        return difference.period[0] <= pd.Timestamp(attrs["issue_time"]).tz_localize(None)
    return True


def _shares_a_site(workspace: Workspace, attrs: dict[str, Any], differences: list[Difference]) -> bool:
    by_site = json.loads(attrs.get("settings", "{}")).get("by", "site") == "site"
    if not by_site or any(difference.table == "inflows" for difference in differences):
        return True
    run = workspace.runs.open(attrs["name"])
    if "site" not in run.coords:
        return True
    used = {*map(str, run["site"].to_numpy()), *json.loads(attrs.get("left_out", "{}"))}
    return any(not used.isdisjoint(difference.sites) for difference in differences)


def outdated_runs(workspace: Workspace, differences: list[Difference], made_since: str = "") -> list[str]:
    """Newest first. A run made before `made_since` never saw the rows that are taken back."""
    found = []
    for name in workspace.runs.names() if differences else ():
        with suppress(WindscenError):  # damaged, or pruned meanwhile; neither should stop a correction
            attrs = workspace.runs.attrs(name)
            read = [difference for difference in differences if _may_have_read(attrs, difference)]
            if read and attrs["created"] >= made_since and _shares_a_site(workspace, attrs, read):
                found.append((attrs["created"], name))
    return [name for _, name in sorted(found, reverse=True)]
