"""What a workspace holds, where it has gaps, and how fresh it is."""

from typing import Any

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import DAY, HOUR, ISO_UTC, utc_now
from windscen.errors import WindscenError, some
from windscen.inputs.fleet import is_expected, load_sites
from windscen.intake.inbox import pending_files
from windscen.schema import TABLES, TABLES_OF_KIND
from windscen.store.backend.chunks import DamagedStore
from windscen.store.tables import parts
from windscen.store.tables.snapshot import Snapshot
from windscen.workspace import Workspace

_RECENT_DAYS = 60


def _table(snapshot: Snapshot, name: str) -> dict[str, Any]:
    held, span = snapshot.parts(name), snapshot.span(name)
    entry: dict[str, Any] = {"rows": sum(part.rows for part in held), "first": None, "last": None}
    if name == "inflows":
        entry["sites"] = snapshot.read(name)["post"].nunique()
    else:
        entry["sites"] = len(snapshot.sites(name))
    if span and {"time", "date"} & set(TABLES[name].keys):
        form = "%Y-%m" if "monthly" in name or name == "inflows" else "%Y-%m-%d" if "curves" in name else ISO_UTC
        entry |= {"first": f"{span[0]:{form}}", "last": f"{span[1]:{form}}"}
    return entry


def _reanalysis_gaps(snapshot: Snapshot) -> list[str]:
    gaps = []
    for part in snapshot.parts("reanalysis"):
        seconds = frames.raw(parts.read(part.location(snapshot.root, TABLES["reanalysis"]), columns=["time"])["time"])
        present = np.zeros((part.last - part.first) // 3600 + 1, bool)
        present[(seconds - part.first) // 3600] = True
        if not present.all():
            first = pd.Timestamp(part.first + 3600 * int(present.argmin()), unit="s")
            gaps.append(
                f"reanalysis of {part.site} ({part.source}) lacks {(~present).sum():,} hours, "
                f"the first at {first:{ISO_UTC}}"
            )
    return gaps


def _recent_gaps(snapshot: Snapshot, table: str, what: str) -> list[str]:
    if (span := snapshot.span(table)) is None:
        return []
    column = str(TABLES[table].by_day)
    rows = snapshot.scan(table, start=span[1] - _RECENT_DAYS * DAY, columns=[column])
    days = pd.DatetimeIndex(np.unique(np.concatenate([frame[column].unique() for frame in rows]).astype("M8[D]")))
    absent = pd.date_range(days[0], days[-1]).difference(days)
    return [f"no {what} on {len(absent)} recent days: {some(absent.strftime('%Y-%m-%d'))}"] if len(absent) else []


def _monthly_gaps(snapshot: Snapshot, table: str) -> list[str]:
    rows = snapshot.read(table)
    months = (rows["time"].dt.year * 12 + rows["time"].dt.month).groupby(rows.iloc[:, 0])
    lacking = months.max() - months.min() + 1 - months.count()
    return [f"{table.replace('_', ' ')} lacks months at {some(lacking.index[lacking > 0])}"] if lacking.any() else []


def _site_gaps(snapshot: Snapshot) -> list[str]:
    register, gaps = load_sites(snapshot), []
    listed = {code for code, site in register.items() if is_expected(site, register)}
    for kind in ("reanalysis", "curves", "forecasts"):
        having = {site for table in TABLES_OF_KIND[kind] for site in snapshot.sites(table)}
        if having and (lacking := sorted(listed - having)):
            gaps.append(f"no {kind} for {some(lacking)}")
    return gaps


def _runs(workspace: Workspace, problems: list[str]) -> list[dict[str, Any]]:
    runs = []
    for name in workspace.runs.names():
        try:
            attrs = workspace.runs.attrs(name)
            runs.append({"name": name} | {key: attrs[key] for key in ("kind", "method", "created")})
        except WindscenError as error:
            problems.append(str(error))
    return sorted(runs, key=lambda run: run["created"])


def stale_data(workspace: Workspace, snapshot: Snapshot) -> list[str]:
    """Feeds that have fallen behind. A table that was never filled is not stale, nor is the demo."""
    limits, stale = workspace.settings.monitor, []
    allowed = {
        "forecasts": ("the latest forecast", limits.forecast_max_age_h),
        "reanalysis": ("the latest reanalysis", limits.reanalysis_max_age_days and 24 * limits.reanalysis_max_age_days),
        "observed_power": (
            "the latest observed power",
            limits.observation_max_age_days and 24 * limits.observation_max_age_days,
        ),
    }
    for table, (what, limit_h) in allowed.items():
        span = snapshot.span(table)
        last = snapshot.latest_issue() if table == "forecasts" else span and span[1]
        if last and limit_h and not workspace.settings.synthetic and (age := utc_now() - last) > limit_h * HOUR:
            stale.append(f"{what} is from {last:{ISO_UTC}}, {age / DAY:,.1f} days ago")
    return stale


def status(workspace: Workspace) -> dict[str, Any]:
    """Describe what a workspace holds, what it lacks, and how fresh it is.

    Parameters
    ----------
    workspace
        The workspace to describe.

    Returns
    -------
    dict
        Plain values, fit for JSON. `tables`: each table's sites, rows, and first and last stamp. `runs`: each run's
        name, kind, method and time. `gaps`: missing data. `problems`: stale feeds and damage; `healthy` is true when
        there are none. `unfinished_runs`, `inbox` and `rejected` list names. `workspace` and `store` say where
        they are, and `synthetic` whether the data are generated.
    """
    tables, gaps, problems = {}, [], []
    try:
        with workspace.store.reading() as snapshot:
            problems += stale_data(workspace, snapshot)
            tables = {name: _table(snapshot, name) for name in TABLES if snapshot.parts(name)}
            gaps += _site_gaps(snapshot) + _recent_gaps(snapshot, "forecasts", "forecast issue")
            gaps += _recent_gaps(snapshot, "observed_power", "observed power") + _reanalysis_gaps(snapshot)
            gaps += _recent_gaps(snapshot, "observed_wind", "observed wind")
            gaps += [gap for table in ("monthly", "inflows") for gap in _monthly_gaps(snapshot, table)]
    except DamagedStore as damage:
        problems.append(str(damage))
    waiting, rejected = [], []
    if workspace.path:
        waiting = sorted(path.name for path in pending_files(workspace.path / "inbox"))
        rejected = sorted(
            path.name.removesuffix(".reason.txt") for path in (workspace.path / "rejected").glob("*.reason.txt")
        )
    runs = _runs(workspace, problems)
    return {
        "workspace": str(workspace.path) if workspace.path else None,
        "store": str(workspace.store.root),
        "synthetic": workspace.settings.synthetic,
        "healthy": not problems,
        "problems": problems,
        "tables": tables,
        "gaps": gaps,
        "runs": runs,
        "unfinished_runs": workspace.runs.unfinished(),
        "inbox": waiting,
        "rejected": rejected,
    }
