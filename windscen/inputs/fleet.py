"""Sites, and the units that a study works on: single sites, or clusters of them."""

import difflib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windscen.clock import utc_now
from windscen.errors import WindscenError, require_choice, some
from windscen.inputs.register import Listings, aliases, site_rows
from windscen.readers.providers.plant_names import name_key, ons_ceg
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
    own: bool = False  # its rows there are the user's, not from ONS's or ANEEL's listings
    conjunto: str = ""  # the one that this plant is now part of
    end: int | None = None  # local seconds since 1970: the first day without this code
    aliases: tuple[str, ...] = ()

    @property
    def has_ended(self) -> bool:
        return self.end is not None and self.end <= utc_now().timestamp()

    @property
    def capacity_mw(self) -> float:
        """With every increment counted, so for an ended code its last; NaN if none is stated."""
        return round(sum(step for _, step in self.increments), 6) if self.increments else np.nan

    def capacity_at(self, local: pd.DatetimeIndex) -> np.ndarray:
        if not self.increments:
            return np.full(len(local), np.nan)
        starts, steps = zip(*self.increments, strict=True)
        totals = np.concatenate([[0], np.cumsum(steps)]).round(6).clip(0)
        seconds = (local if local.unit == "s" else local.as_unit("s")).asi8
        capacity = totals[np.searchsorted(starts, seconds, side="right")]
        return capacity if self.end is None else np.where(seconds < self.end, capacity, 0)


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
    table = site_rows(snapshot)
    sized = table[table["capacity_mw"].notna()]
    increments: dict[str, list[tuple[int, float]]] = {}
    for code, start, step in zip(
        sized["site"], sized["start"].to_numpy().view(np.int64), sized["capacity_mw"], strict=True
    ):
        increments.setdefault(code, []).append((int(start), step))  # no date reads as the earliest there is
    own, found, groups = (_by_site(rows) for rows in (table, snapshot.read("clusters"), snapshot.read("groups")))
    standing, links = _standing(snapshot), aliases(snapshot)
    sites = {}
    for code in {*own, *found, *groups, *standing} - set(links):
        group = groups.get(code, {})
        facts = {"submarket": group.get("submarket", ""), "cluster": group.get("point", "")}
        facts |= standing.get(code, {}) | found.get(code, {}) | own.get(code, {})
        facts["own"] = code in own and "source" not in own[code]
        facts = {
            name: value for name, value in facts.items() if name not in ("entry", "capacity_mw", "start", "source")
        }
        sites[code] = Site(code, **facts, listed=code in own, increments=tuple(sorted(increments.get(code, ()))))
    return _points_as_sites(sites, groups) | sites


def _standing(snapshot: Snapshot) -> dict[str, dict[str, Any]]:
    """What the listings say of each site, as keywords of `Site`."""
    found: dict[str, dict[str, Any]] = {}
    if snapshot.parts("listings"):
        listings = Listings.load(snapshot)
        found = _by_site(listings.rows[["site", "name", "submarket"]])
        for code, conjunto in listings.conjunto_of.items():
            found[code]["conjunto"] = conjunto
        for code, end in listings.ends.items():
            found[code]["end"] = int(end.timestamp())
    for alias, code in aliases(snapshot).items():
        facts = found.setdefault(code, {})
        facts["aliases"] = (*facts.get("aliases", ()), alias)
    return found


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


def near_matches(name: str, register: dict[str, Site]) -> str:
    """The end of a message about a site that is not there, or nothing."""
    known = {
        name_key(text): site for site in register.values() for text in (*site.aliases, site.name, site.code) if text
    }
    key = name_key(name)
    keys = [other for other in sorted(known) if len(key) > 3 and key in other]
    keys += difflib.get_close_matches(key, known, cutoff=0.6)
    near = dict.fromkeys(
        f"{known[key].code} ({known[key].name})" if known[key].name else known[key].code for key in keys
    )
    return f"did you mean {some(near)}?" if near else ""


def is_expected(site: Site, sites: dict[str, Site], in_named_cluster: bool = False) -> bool:
    """Whether the user would miss it in a study."""
    stood_for = site.conjunto in sites and sites[site.conjunto].listed and not site.own
    return (site.listed or in_named_cluster) and not stood_for and not site.has_ended


def _counted_twice(chosen: list[Site], named: Collection[str]) -> dict[str, str]:
    """A plant's output is part of its conjunto's. The conjunto stays, unless the user chose only its plants."""
    by_code, twice = {site.code: site for site in chosen}, {}
    plants = [site for site in chosen if site.conjunto in by_code]
    for plant in plants:
        conjunto = by_code[plant.conjunto]
        if conjunto.code not in named and (plant.code in named or (plant.own and not conjunto.own)):
            twice[conjunto.code] = "its plants are in the study instead"
    kept = [plant for plant in plants if plant.conjunto not in twice and plant.code not in named]
    return twice | {plant.code: "counted in its conjunto" for plant in kept}


def choose_units(
    register: dict[str, Site],
    available: Collection[str],
    wanted: list[str] | None,
    by: str,
    needs: str,
    in_service: bool = False,
) -> tuple[list[Unit], dict[str, str]]:
    """The units that can be studied, and why each other site cannot. `available` are the sites that have `needs`.

    `wanted` may hold aliases. With `in_service`, ended codes are left out unless they are named.
    """
    require_choice("--by", by, ("site", "cluster"))
    sites = {code: Site(code) for code in available} | register
    clusters = {site.cluster for site in sites.values()} if by == "cluster" else set()
    if wanted is not None:
        codes = {alias: site.code for site in sites.values() for alias in (site.code, *site.aliases)}
        wanted = [name if name in clusters else codes.get(name) or codes.get(ons_ceg(name), name) for name in wanted]
    if unknown := [name for name in wanted or () if name not in sites and name not in clusters]:
        listing = f"the sites are {some(sorted(sites), 10) or 'none yet'}"
        remedies = filter(None, [listing, near_matches(unknown[0], sites)])
        raise WindscenError(f"there is no site {some(unknown)}; {'; '.join(remedies)}")
    chosen = [
        site
        for code, site in sorted(sites.items())
        if wanted is None or {code, site.cluster if clusters else code} & set(wanted)
    ]
    named = set(wanted or ())
    left_out = {
        site.code: f"no {needs}"
        for site in chosen
        if site.code not in available and (site.code in named or is_expected(site, sites, bool(wanted)))
    }
    chosen = [site for site in chosen if site.code in available]
    if in_service:
        left_out |= {site.code: "its code has ended" for site in chosen if site.has_ended and site.code not in named}
    left_out |= _counted_twice([site for site in chosen if site.code not in left_out], named)
    chosen = [site for site in chosen if site.code not in left_out]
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
