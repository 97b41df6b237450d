"""How the scenarios of the last days fared against what has been observed since."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from windscen.clock import DAY, HOUR_S
from windscen.inputs import fleet, track_record
from windscen.models.short import verification
from windscen.store.runs.current import CurrentRuns
from windscen.workspace import Workspace

_SCENARIOS = 250
_HOURS = 24


@dataclass(frozen=True)
class Verified:
    """The first day of one run. Totals are over the sites observed at each hour; for wind they are means."""

    name: str
    method: str
    variable: str
    times: pd.DatetimeIndex
    total: np.ndarray  # (scenario, hour)
    observed: np.ndarray
    covered: np.ndarray  # one value per observed site and hour
    crps: np.ndarray


def _earlier_runs(workspace: Workspace, issue: pd.Timestamp, by: str) -> list[xr.Dataset]:
    """The current run of each recent issue, or else its newest, among those with default names."""
    first, newest = issue - workspace.settings.reserve.verify_days * DAY, {}
    names = [
        name
        for name in workspace.runs.names("short-")
        if f"short-{first:%Y%m%d}" <= name < f"short-{issue:%Y%m%dT%H%M}"
    ]
    records = CurrentRuns(workspace.runs)
    current = {drawn.run for own in records.recorded_issues() if own >= first and (drawn := records.last_try(own))}
    for attrs in sorted(map(workspace.runs.attrs, names), key=lambda run: (run["name"] in current, run["created"])):
        if attrs["kind"] == "short" and json.loads(attrs["settings"])["by"] == by:
            newest[attrs["issue_time"]] = attrs["name"]
    return [workspace.runs.open(name) for _, name in sorted(newest.items())]


def _verify(run: xr.Dataset, records: dict[str, track_record.Observed]) -> Verified | None:
    times = run.indexes["time"]
    run = run.isel(scenario=slice(_SCENARIOS), time=np.flatnonzero(times.minute == 0)[:_HOURS])
    hours = run.indexes["time"].as_unit("s").asi8 // HOUR_S
    for variable in (name for name in ("power_mw", "wind_speed") if name in run):
        seen = np.array(
            [records.get(str(code), track_record.Observed({})).at(variable, hours) for code in run["site"].to_numpy()]
        )
        if np.isfinite(seen).any():
            values = run[variable].load(scheduler="synchronous").to_numpy()
            if not (both := np.isfinite(seen + values[:, 0])).any():
                continue
            scores = [verification.score(own, observed) for own, observed in zip(values, seen, strict=True)]
            size = np.where(both.any(0), both.sum(0) if variable == "wind_speed" else 1, np.nan)
            totals = np.where(both[:, None], values, 0).sum(0) / size, np.where(both, seen, 0).sum(0) / size
            by_hour = (np.array([own[name] for own in scores])[both] for name in ("covered", "crps"))
            return Verified(run.attrs["name"], run.attrs["method"], variable, run.indexes["time"], *totals, *by_hour)
    return None


def verify_recent(workspace: Workspace, run: xr.Dataset) -> list[Verified]:
    issue, by = pd.Timestamp(run.attrs["issue_time"]).tz_localize(None), json.loads(run.attrs["settings"])["by"]
    if not (earlier := _earlier_runs(workspace, issue, by)):
        return []
    with workspace.store.reading() as snapshot:
        observed = {site for table in ("observed_power", "observed_wind") for site in snapshot.sites(table)}
        register = fleet.load_sites(snapshot)
        units, _ = fleet.choose_units(register, observed if by == "site" else register, None, by, "")
        span = earlier[0].indexes["time"][0], issue + DAY
        records = track_record.load_observed(snapshot, units, span, workspace.settings.reanalysis.shear_exponent)
    return [
        found
        for own in earlier
        if (found := _verify(own, dict(zip((unit.code for unit in units), records, strict=True))))
    ]
