"""What the stored tables hold, and where they have gaps."""

from typing import Any

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import DAY, HOUR_S, ISO_UTC
from windscen.errors import some
from windscen.inputs.fleet import is_expected, load_sites
from windscen.schema import TABLES, TABLES_OF_KIND
from windscen.store.tables import parts
from windscen.store.tables.snapshot import Snapshot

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
        present = np.zeros((part.last - part.first) // HOUR_S + 1, bool)
        present[(seconds - part.first) // HOUR_S] = True
        if not present.all():
            first = pd.Timestamp(part.first + HOUR_S * int(present.argmin()), unit="s")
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


def tables(snapshot: Snapshot) -> dict[str, dict[str, Any]]:
    return {name: _table(snapshot, name) for name in TABLES if snapshot.parts(name)}


def gaps(snapshot: Snapshot) -> list[str]:
    found = _site_gaps(snapshot) + _recent_gaps(snapshot, "forecasts", "forecast issue")
    found += _recent_gaps(snapshot, "observed_power", "observed power") + _reanalysis_gaps(snapshot)
    found += _recent_gaps(snapshot, "observed_wind", "observed wind")
    return found + [gap for table in ("monthly", "inflows") for gap in _monthly_gaps(snapshot, table)]
