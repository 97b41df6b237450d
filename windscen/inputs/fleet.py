"""Sites, and the units that a study works on: single sites, or clusters of them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windscen.errors import WindscenError, require_choice, some
from windscen.store.tables.snapshot import Snapshot


@dataclass(frozen=True)
class Site:
    code: str
    name: str = ""
    latitude: float = np.nan
    longitude: float = np.nan
    hub_height_m: float = np.nan
    submarket: str = ""
    cluster: str = ""  # the user's, else the one `cluster` found, else the Sintegre point
    increments: tuple[tuple[int, float], ...] = ()  # (local start in seconds since 1970, MW), in order of date
    listed: bool = True  # in the sites table, so that the user expects it in every study

    @property
    def capacity_mw(self) -> float:
        """With every increment counted; NaN if none is stated."""
        return round(sum(step for _, step in self.increments), 6) if self.increments else np.nan

    def capacity_at(self, local: pd.DatetimeIndex) -> np.ndarray:
        if not self.increments:
            return np.full(len(local), np.nan)
        starts, steps = zip(*self.increments, strict=True)
        totals = np.concatenate([[0], np.cumsum(steps)]).round(6).clip(0)
        return totals[np.searchsorted(starts, local.as_unit("s").asi8, side="right")]


@dataclass(frozen=True)
class Unit:
    """What fills one place on a run's `site` axis."""

    code: str
    members: tuple[Site, ...] = field(default=())

    @property
    def codes(self) -> list[str]:
        return [site.code for site in self.members]

    @property
    def capacity_mw(self) -> float:
        return sum(site.capacity_mw for site in self.members)

    @property
    def peak_mw(self) -> float:
        """At least the capacity at any date; NaN if a member states none."""
        return sum(max(np.cumsum([step for _, step in site.increments]), default=np.nan) for site in self.members)

    def capacity_at(self, local: pd.DatetimeIndex) -> np.ndarray:
        return np.sum([site.capacity_at(local) for site in self.members], axis=0)

    def shared(self, attribute: str) -> str:
        """A label that all the members have in common, or nothing."""
        labels = {getattr(site, attribute) for site in self.members}
        return labels.pop() if len(labels) == 1 else ""


def load_sites(snapshot: Snapshot) -> dict[str, Site]:
    """The sites table, completed with what `cluster` found and what ONS's files say of each site."""
    table = snapshot.read("sites")
    sized = table[table["capacity_mw"].notna()]
    increments: dict[str, list[tuple[int, float]]] = {}
    for code, start, step in zip(
        sized["site"], sized["start"].to_numpy().view(np.int64), sized["capacity_mw"], strict=True
    ):
        increments.setdefault(code, []).append((int(start), step))  # no date reads as the earliest there is
    own, found, groups = (_by_site(rows) for rows in (table, snapshot.read("clusters"), snapshot.read("groups")))
    sites = {}
    for code in {*own, *found, *groups}:
        group = groups.get(code, {})
        facts = {"submarket": group.get("submarket", ""), "cluster": group.get("point", "")}
        facts |= found.get(code, {}) | own.get(code, {})
        facts = {name: value for name, value in facts.items() if name not in ("entry", "capacity_mw", "start")}
        sites[code] = Site(code, **facts, listed=code in own, increments=tuple(sorted(increments.get(code, ()))))
    return _points_as_sites(sites, groups) | sites


def _by_site(rows: pd.DataFrame) -> dict[str, dict[str, Any]]:
    latest = rows.groupby("site").last().to_dict("index")
    return {code: {name: value for name, value in row.items() if pd.notna(value)} for code, row in latest.items()}


def _points_as_sites(sites: dict[str, Site], groups: dict[str, dict[str, Any]]) -> dict[str, Site]:
    """Sintegre gives wind by connection point. A point has its plants' capacity, and lies at their centre."""
    plants: dict[str, list[Site]] = {}
    for code, group in groups.items():
        if "point" in group:
            plants.setdefault(group["point"], []).append(sites[code])
    points = {}
    for point, members in plants.items():
        centre = pd.DataFrame([(site.latitude, site.longitude) for site in members]).mean()
        sized = all(site.increments for site in members)
        increments = tuple(sorted(step for site in members for step in site.increments)) if sized else ()
        points[point] = Site(
            point, "", centre[0], centre[1], submarket=members[0].submarket, increments=increments, listed=False
        )
    return points


def site_list(sites: str | Sequence[str] | None) -> list[str] | None:
    if sites is None:
        return None
    names = sites.split(",") if isinstance(sites, str) else sites
    return list(dict.fromkeys(name.strip() for name in names if name.strip()))


def choose_units(
    register: dict[str, Site], available: Collection[str], wanted: list[str] | None, by: str, needs: str
) -> tuple[list[Unit], dict[str, str]]:
    """The units that can be studied, and why each other site cannot. `available` are the sites that have `needs`."""
    require_choice("--by", by, ("site", "cluster"))
    sites = {code: Site(code) for code in available} | register
    clusters = {site.cluster for site in sites.values()} if by == "cluster" else set()
    if unknown := [name for name in wanted or () if name not in sites and name not in clusters]:
        raise WindscenError(f"there is no site {some(unknown)}; the sites are {some(sorted(sites), 10) or 'none yet'}")
    chosen = [
        site
        for code, site in sorted(sites.items())
        if wanted is None or {code, site.cluster if clusters else code} & set(wanted)
    ]
    left_out = {site.code: f"no {needs}" for site in chosen if site.code not in available and (site.listed or wanted)}
    chosen = [site for site in chosen if site.code in available]
    if by == "site":
        return [Unit(site.code, (site,)) for site in chosen], left_out
    if chosen and not any(site.cluster for site in chosen):
        raise WindscenError("no site has a cluster; run `windscen cluster`, or add a cluster column to the sites table")
    left_out |= {site.code: "no cluster; run `windscen cluster`" for site in chosen if not site.cluster}
    names = sorted({site.cluster for site in chosen} - {""})
    return [Unit(name, tuple(site for site in chosen if site.cluster == name)) for name in names], left_out


def member_codes(units: Iterable[Unit]) -> set[str]:
    return {code for unit in units for code in unit.codes}


def places(units: Iterable[Unit]) -> list[tuple[float, float, str]]:
    """Each farm's coordinates and cluster, for the identity of a run that depends on them."""
    return [(site.latitude, site.longitude, site.cluster) for unit in units for site in unit.members]


def site_coordinates(units: Sequence[Unit], capacity_mw: Sequence[float] | None = None) -> xr.Dataset:
    capacity = [unit.capacity_mw for unit in units] if capacity_mw is None else capacity_mw
    return xr.Dataset(
        coords={
            "site": [unit.code for unit in units],
            "site_name": ("site", [unit.shared("name") if unit.codes == [unit.code] else "" for unit in units]),
            "site_submarket": ("site", [unit.shared("submarket") for unit in units]),
            "site_cluster": ("site", [unit.shared("cluster") for unit in units]),
            "capacity_mw": ("site", np.array(capacity, float), {"units": "MW"}),
        }
    )
