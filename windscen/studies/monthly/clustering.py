"""Grouping farms into equivalent farms (PEEs) by wind regime, within each submarket."""

import itertools
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from windscen import frames
from windscen.compute.sharding import connect
from windscen.errors import WindscenError
from windscen.inputs import fleet
from windscen.inputs.fleet import Site
from windscen.methods import Method
from windscen.models.common import correlation
from windscen.models.monthly import regimes
from windscen.studies.monthly.wind import MonthlyWind
from windscen.studies.study import RunOptions, Study, start
from windscen.workspace import Workspace

WARD = Method(name="ward", revision=1, about="Ward's clustering of the correlations of monthly wind.")
_MIN_MONTHS = 24  # so that a correlation rests on each season twice


@dataclass
class _Grouping:
    wind: pd.DataFrame  # only sites with enough of it
    labels: dict[str, str]
    origin: dict[str, str]
    advice: dict[str, dict[str, object]] = field(default_factory=dict)

    def regroup(self, submarket: str, codes: list[str], count: int | None) -> None:
        numbers, _ = regimes.cluster(correlation.pairwise(self.wind[codes].to_numpy()), count)
        taken = set(self.labels.values())
        names = (name for number in itertools.count(1) if (name := f"{submarket or 'PEE'}_{number}") not in taken)
        chosen = list(itertools.islice(names, numbers.max() + 1))
        self.labels |= {code: chosen[number] for code, number in zip(codes, numbers, strict=True)}
        self.origin |= dict.fromkeys(codes, "grouped")

    def place(self, site: Site, peers: list[Site]) -> bool:
        """Join the cluster whose mean wind it follows best; without wind, that of the nearest farm."""
        members: dict[str, list[str]] = {}
        for peer in (peer for peer in peers if peer.code in self.wind):
            members.setdefault(self.labels[peer.code], []).append(peer.code)
        if site.code in self.wind and members:
            fit = {name: self.wind[codes].mean(axis=1).corr(self.wind[site.code]) for name, codes in members.items()}
            origin = "placed by wind"
        else:
            east = np.cos(np.radians(site.latitude))
            gaps = sorted(
                (-np.hypot(peer.latitude - site.latitude, east * (peer.longitude - site.longitude)), peer.code)
                for peer in peers
                if np.isfinite(peer.latitude + peer.longitude)
            )
            fit, origin = {self.labels[code]: gap for gap, code in gaps}, "placed by distance"
        if not (known := {name: value for name, value in fit.items() if np.isfinite(value)}):
            return False
        self.labels[site.code], self.origin[site.code] = max(known, key=known.__getitem__), origin
        return True


def _counts(clusters: int | str | None, submarkets: set[str]) -> dict[str, int]:
    if clusters is None:
        return {}
    try:
        pairs = [item.split("=") for item in str(clusters).split(",")]
        counts = (
            {name.strip(): int(count) for name, count in pairs}
            if "=" in str(clusters)
            else dict.fromkeys(submarkets, int(clusters))
        )
    except ValueError:
        counts = {"": 0}
    if min(counts.values()) < 1 or set(counts) - submarkets:
        raise WindscenError(
            "--clusters is a number for every submarket, or like NE=3,S=2; "
            f"the submarkets are {', '.join(sorted(submarkets))}"
        )
    return counts


def _group_submarket(
    study: Study, grouping: _Grouping, submarket: str, sites: list[Site], count: int | None, refit: bool
) -> None:
    with_wind = [site.code for site in sites if site.code in grouping.wind]
    _, advice = regimes.cluster(correlation.pairwise(grouping.wind[with_wind].to_numpy()), None)
    grouping.advice[submarket] = vars(advice)
    earlier = [site.code for site in sites if grouping.origin.get(site.code) == "kept"]
    if refit or (count and earlier and count != len({grouping.labels[code] for code in earlier})):
        for code in earlier:
            del grouping.labels[code]
        earlier = []
    free = [code for code in with_wind if code not in grouping.labels]
    own = sum(site.code in grouping.labels for site in sites)
    # A few farms beside the user's own clusters are newcomers to them; many are a fleet still to be grouped.
    if free and not earlier and (len(free) > own or (count and len(free) >= count)):
        grouping.regroup(submarket, free, count)
    peers = [site for site in sites if site.code in grouping.labels]
    for site in sites:
        if site.code not in grouping.labels and not grouping.place(site, peers):
            study.left_out[site.code] = (
                f"fewer than {_MIN_MONTHS} months of wind, and no clustered farm to place it beside"
            )


def _labels_in(study: Study, table: str) -> dict[str, str]:
    rows = study.snapshot.read(table).dropna(subset="cluster")
    return dict(zip(rows["site"], rows["cluster"], strict=True))


def _as_dataset(sites: list[Site], grouping: _Grouping) -> xr.Dataset:
    codes = [site.code for site in sites]
    dataset = fleet.site_coordinates([fleet.Unit(site.code, (site,)) for site in sites]).drop_vars("site_cluster")
    wind = grouping.wind.reindex(columns=codes)
    return dataset.assign(
        cluster=("site", [grouping.labels[code] for code in codes]),
        origin=("site", [grouping.origin[code] for code in codes]),
        latitude=("site", [site.latitude for site in sites], {"units": "degrees_north"}),
        longitude=("site", [site.longitude for site in sites], {"units": "degrees_east"}),
        monthly_wind_speed=(("site", "month"), wind.to_numpy(np.float32).T, {"units": "m s-1"}),
    ).assign_coords(month=wind.index.to_numpy())


def cluster(
    workspace: Workspace,
    *,
    clusters: int | str | None = None,
    refit: bool = False,
    name: str | None = None,
    sites: str | Sequence[str] | None = None,
    by: str = "site",
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Give every farm a cluster, which studies then use with `by="cluster"`.

    Clusters in the sites table are never changed. Earlier results stand, and new farms join them, unless `refit`
    is set or another number is asked for.

    Parameters
    ----------
    workspace
        The workspace, with two years or more of monthly wind or hourly reanalysis.
    clusters
        The number of clusters in every submarket, or as in "NE=3,S=2". By default, the suggested one.
    refit
        Group afresh, in place of adding new farms to the last result.
    name
        The run's name. By default it is made from the inputs and settings.
    sites
        Only these sites, as a list or as "A,B".
    by
        Only "site" is possible here.
    workers
        Start this many local Dask workers. By default, as many as the work is worth.
    scheduler
        Join the Dask cluster at this address instead.

    Returns
    -------
    xarray.Dataset
        `cluster` (site): its label. `origin` (site): whether it is the user's, kept, grouped or placed.
        `monthly_wind_speed` (site, month) [m/s]. The attribute `suggested` has the advised numbers, as JSON.

    References
    ----------
    Ward's clustering and the silhouette; see the bibliography.
    """
    if by != "site":
        raise WindscenError("cluster groups single sites; drop --by")
    with start(workspace, "cluster", RunOptions(name, sites, by, workers, scheduler)) as study:
        source = MonthlyWind.of(study, study.reanalysis())
        listed = {code for code, site in study.register.items() if site.listed}
        farms = [unit.members[0] for unit in study.units(listed or source.available, "sites")]
        if listed and not sites:
            for code in sorted(source.available - listed):
                study.left_out[code] = "not in the sites table, so its submarket is unknown; add it there"
        if not (measured := [site for site in farms if site.code in source.available]):
            raise WindscenError("no site has monthly wind or reanalysis to be grouped by; ingest some first")
        with connect(
            workspace,
            workers,
            scheduler,
            0.01 * len(set(source.history.chosen) - source.tabled),
        ) as compute:
            wind = source.by_site(compute, measured)
        own, earlier = _labels_in(study, "sites"), _labels_in(study, "clusters")
        grouping = _Grouping(
            wind.loc[:, wind.count() >= _MIN_MONTHS],
            earlier | own,
            dict.fromkeys(earlier, "kept") | dict.fromkeys(own, "yours"),
        )
        counts = _counts(clusters, submarkets := {site.submarket for site in farms})
        for submarket in sorted(submarkets):
            members = [site for site in farms if site.submarket == submarket]
            _group_submarket(study, grouping, submarket, members, counts.get(submarket), refit)
        if not (chosen := [site for site in farms if site.code in grouping.labels]):
            raise study.nothing_left()
        found = pd.DataFrame(
            [(site.code, grouping.labels[site.code]) for site in chosen], columns=["site", "cluster"], dtype="category"
        )
        study.options = replace(study.options, workers=None, scheduler=None)
        study.attrs["suggested"] = json.dumps(grouping.advice, ensure_ascii=False)
        inputs = {
            "clusters": frames.digest(found),
            "wind": source.versions([fleet.Unit("", tuple(chosen))]),
            "places": fleet.places([fleet.Unit("", tuple(replace(site, cluster="") for site in chosen))]),
        }
        run = study.run(
            lambda *_: _as_dataset(chosen, grouping),
            method=WARD,
            settings={"clusters": clusters},
            inputs=inputs,
            cost_s=0,
        )
    with workspace.store.writing() as transaction:
        transaction.write("clusters", found[~found["site"].isin(own)])
    return run
