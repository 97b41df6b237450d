"""Stored tables in the plain layout that `ingest` reads."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from windscen import frames
from windscen.errors import WindscenError, require_choice, some
from windscen.inputs.fleet import load_sites
from windscen.inputs.history import preferred, sources_by_site
from windscen.inputs.register import aliases, site_rows
from windscen.schema import KINDS, NO_HEIGHT, TABLES_OF_KIND
from windscen.store.tables.snapshot import Snapshot
from windscen.workspace import Workspace

_LAYOUTS = {
    "sites": ("site", "name", "latitude", "longitude", "capacity_mw", "hub_height_m", "submarket", "cluster", "start"),
    "reanalysis": ("site", "time", "wind_speed", "wind_direction", "height_m"),
    "observations": ("site", "time", "wind_speed", "power_mw", "wind_direction", "height_m", "curtailed"),
    "forecasts": (
        "site",
        "issue_time",
        "time",
        "member",
        "wind_speed",
        "power_mw",
        "weight",
        "height_m",
        "wind_direction",
    ),
}
_SITES_AT_ONCE = 20


def _at_level(rows: pd.DataFrame, height: float | None) -> pd.DataFrame:
    wanted = rows.groupby("site")["height_m"].transform("max") if height is None else np.float32(height)
    return rows[rows["height_m"] == wanted]


def _forecast_level(rows: pd.DataFrame, height: float | None) -> pd.DataFrame:
    """By default each member's own highest level, since models differ in their levels and power has none."""
    if height is not None:
        return rows[rows["height_m"] == np.float32(height)] if "height_m" in rows else rows[:0]
    return rows.drop_duplicates(["site", "issue_time", "member", "time"], keep="last")


def _reanalysis(
    workspace: Workspace, snapshot: Snapshot, sites: list[str], height: float | None, source: str | None
) -> Iterator[pd.DataFrame]:
    held = sources_by_site(snapshot)
    if source and source not in (known := sorted({part.source for site in sites for part in held[site]})):
        raise WindscenError(f"there is no reanalysis from source {source!r}; the sources are {some(known)}")
    for site in sites:
        chosen = source or preferred(held[site], workspace.settings.reanalysis.prefer).source
        yield _at_level(snapshot.read("reanalysis", [site], source=chosen), height)


def _observations(snapshot: Snapshot, sites: list[str], height: float | None) -> Iterator[pd.DataFrame]:
    for first in range(0, len(sites), _SITES_AT_ONCE):
        group = sites[first : first + _SITES_AT_ONCE]
        wind, power, monthly = (snapshot.read(table, group) for table in TABLES_OF_KIND["observations"])
        wind, power = (rows.drop(columns="step_s").astype({"site": "str"}) for rows in (_at_level(wind, height), power))
        both = wind.merge(power, "outer", ["site", "time"])
        yield both
        yield monthly.reindex(columns=both.columns).assign(monthly=True)


def _curves(snapshot: Snapshot, sites: list[str]) -> Iterator[pd.DataFrame]:
    held = [table for table in TABLES_OF_KIND["curves"] if set(sites) & set(snapshot.sites(table))]
    layout = list(dict.fromkeys(name for table in held for name in snapshot.read(table, ()).columns))
    for table in held:
        for first in range(0, len(sites), _SITES_AT_ONCE):
            rows = snapshot.read(table, sites[first : first + _SITES_AT_ONCE])
            yield frames.sort_rows(rows, ["site"])[0].reindex(columns=layout)


def _sites(snapshot: Snapshot, sites: list[str]) -> pd.DataFrame:
    """With the submarkets and clusters that studies use, wherever those came from."""
    rows, register = site_rows(snapshot), load_sites(snapshot)
    links = aliases(snapshot)
    rows = rows[rows["site"].isin({links.get(code, code) for code in sites})]
    labels = {
        name: [getattr(register[code], name) or None for code in rows["site"]] for name in ("submarket", "cluster")
    }
    return rows.assign(**{name: pd.array(values, "str") for name, values in labels.items()})


def scan_table(
    workspace: Workspace, kind: str, site: str | None = None, height: float | None = None, source: str | None = None
) -> Iterator[pd.DataFrame]:
    """A table piece by piece. Instants come with their UTC zone; plain dates come without one."""
    require_choice("kind", kind, KINDS)
    with workspace.store.reading() as snapshot:
        tables = TABLES_OF_KIND[kind]
        sites = [] if kind == "inflows" else sorted({code for table in tables for code in snapshot.sites(table)})
        if not snapshot.versions(*tables):
            raise WindscenError(f"the store has no {kind}; add some with `windscen ingest {kind} FILE`")
        if site is not None and kind != "inflows":
            site = aliases(snapshot).get(site, site)
            if site not in sites:
                raise WindscenError(f"site {site!r} has no {kind}; these have: {some(sites, 10)}")
            sites = [site]
        if kind == "reanalysis":
            pieces = _reanalysis(workspace, snapshot, sites, height, source)
        elif kind == "observations":
            pieces = _observations(snapshot, sites, height)
        elif kind == "curves":
            pieces = _curves(snapshot, sites)
        elif kind == "inflows":
            rows = snapshot.read(kind)
            pieces = iter([rows if site is None else rows[rows["post"].astype("str") == site]])
        elif kind == "forecasts":
            pieces = (_forecast_level(rows, height) for rows in snapshot.scan(kind, sites))
        elif kind == "sites":
            pieces = iter([_sites(snapshot, sites)])
        else:
            pieces = snapshot.scan(kind, sites)
        empty = True
        for rows in filter(len, pieces):
            empty = False
            yield _in_layout(rows, kind)
        if empty:
            raise WindscenError(f"no stored {kind} match; `windscen status` shows what there is")


def _in_layout(rows: pd.DataFrame, kind: str) -> pd.DataFrame:
    instants = kind in ("reanalysis", "forecasts", "observations") and "monthly" not in rows
    rows = rows.reindex(columns=_LAYOUTS.get(kind, rows.columns))
    for name in rows:
        if isinstance(rows[name].dtype, pd.CategoricalDtype):
            rows[name] = rows[name].astype("str")
        elif instants and name in ("time", "issue_time"):
            rows[name] = rows[name].dt.tz_localize("UTC")
        elif name == "height_m":
            rows[name] = rows[name].where(rows[name] != NO_HEIGHT)
        elif name in ("curtailed", "slot"):
            rows[name] = rows[name].astype("Int8")
    return rows


def dump(
    workspace: Workspace, kind: str, *, site: str | None = None, height: float | None = None, source: str | None = None
) -> pd.DataFrame:
    """Give a stored table in the plain layout that `ingest` reads.

    Parameters
    ----------
    workspace
        The workspace that holds it.
    kind
        `sites`, `reanalysis`, `observations`, `forecasts`, `curves`, `monthly` or `inflows`.
    site
        Only this site, or this inflow post.
    height
        The wind level to give [m]; by default each site's highest.
    source
        The reanalysis source to give; by default the one that studies use.

    Returns
    -------
    pandas.DataFrame
        One row for each stamp, with speeds in m/s and power in MW. Instants are in UTC and mark the start of their
        interval; months and dates carry no zone.

    References
    ----------
    docs/guide/data.md gives each table's columns.
    """
    return pd.concat(scan_table(workspace, kind, site, height, source), ignore_index=True)
