"""The sites of a run, and the clusters and submarkets that they make up."""

import numpy as np
import xarray as xr

from windscen.reports.language.phrases import say
from windscen.reports.parts.blocks import Place

Groups = dict[Place, np.ndarray]  # the rows of each group's members


def place_of(code: str, name: str) -> Place:
    return Place("site", code, f"{code} · {name}" if name and name != code else code)


def site_place(site: xr.Dataset) -> Place:
    return place_of(str(site["site"].item()), str(site["site_name"].item()))


def site_places(run: xr.Dataset) -> list[Place]:
    return list(map(place_of, *(map(str, run[name].to_numpy()) for name in ("site", "site_name"))))


def each_site(run: xr.Dataset) -> list[xr.Dataset]:
    return [run.isel(site=row) for row in range(run.sizes["site"])]


def submarket_place(name: str) -> Place:
    return Place("submarket", name, say("Submarket {name}", name=name) if name else say("No submarket"))


def cluster_place(name: str) -> Place:
    return Place("cluster", name, say("Cluster {name}", name=name))


def groups_of(run: xr.Dataset) -> Groups:
    """Submarkets, then clusters. A run by cluster has its clusters as its sites."""
    submarkets = run["site_submarket"].to_numpy().astype(object)
    clusters = run["cluster" if run.attrs["kind"] == "cluster" else "site_cluster"].to_numpy().astype(object)
    groups: Groups = {}
    if len(submarkets) > 1 and any(submarkets):
        groups |= {submarket_place(name): np.flatnonzero(submarkets == name) for name in sorted(set(submarkets))}
    if len(clusters) > 1 and (clusters != run["site"].to_numpy().astype(object)).any():
        groups |= {cluster_place(name): np.flatnonzero(clusters == name) for name in sorted(set(clusters) - {""})}
    return groups
