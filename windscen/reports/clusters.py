"""The page of a clustering: map, correlations, and the suggested number of clusters."""

import json
from typing import Any

import numpy as np
import pandas as pd

from windscen.models.common import correlation
from windscen.models.common.calendar import MONTH_NAMES
from windscen.reports.parts.blocks import PALETTE, Picture, Section, Table, number, panels, percent
from windscen.reports.parts.context import Context
from windscen.reports.parts.matrices import draw_matrix

TITLE = "Wind regimes"
SECONDS_PER_SITE = 0.0
_MOST_NAMES = 16


def _picture(market: str, sites: pd.DataFrame, wind: pd.DataFrame) -> Picture:
    """One submarket, so that a small one is not lost beside a large one."""
    picture = Picture(
        f"{f'Submarket {market}: ' if market else ''}{len(sites):,} farms by cluster, "
        "the correlation of their monthly wind in order of cluster, and each cluster's seasons."
    )
    mapped = sites["latitude"].notna().any()
    with panels(picture, 1, 2 + mapped, 3.8, widths=(1, 1.25, 0.85)[not mapped :]) as axes:
        matrix, seasons = axes[-2:]
        for place, (name, own) in enumerate(sites.groupby("cluster")):
            style = {"color": PALETTE[place % len(PALETTE)], "marker": "os^Dv"[(place + place // len(PALETTE)) % 5]}
            if mapped:
                axes[0].plot(own["longitude"], own["latitude"], linestyle="", markersize=5, alpha=0.7, **style)
            mean = wind[own.index].mean(axis=1)
            seasons.plot(mean.groupby(mean.index.month - 1).mean(), markersize=4, label=f" {name}"[:18], **style)
        if mapped:
            axes[0].set(title=f"{market} map".strip(), xlabel="Longitude (° east)", ylabel="Latitude (° north)")
            axes[0].set_aspect("equal", "datalim")
        seasons.set(title="Seasonal cycle", xlabel="Month", ylabel="Mean wind (m/s)", ylim=(0, None))
        seasons.set_xticks(range(0, 12, 3), MONTH_NAMES[::3])
        if sites["cluster"].nunique() <= _MOST_NAMES:
            seasons.legend(loc="lower left", ncols=2, columnspacing=0.8, handlelength=1.4)
        if len(ordered := sites[wind[sites.index].notna().any()].sort_values("cluster", kind="stable")):
            values, sizes = correlation.pairwise(wind[ordered.index].to_numpy()), ordered.groupby("cluster").size()
            draw_matrix(matrix, values, "Correlation", -1 if values.min() < 0 else min(values.min(), 0.9))
            for edge in sizes.cumsum()[:-1] + 0.5:
                matrix.axhline(edge, color="white", linewidth=1)
                matrix.axvline(edge, color="white", linewidth=1)
            if len(sizes) <= _MOST_NAMES:
                matrix.set_yticks(sizes.cumsum() - sizes / 2 + 0.5, [name[:7] for name in sizes.index])
                matrix.set(xlabel="Farm (number)", ylabel="")
    return picture


def _how_many(advice: dict[str, dict[str, Any]]) -> Table:
    sizes = sorted({size for own in advice.values() for size in own["explained"]}, key=int)
    rows = []
    for market, own in advice.items():
        start = [market or "none", own["suggested"]]
        rows.append([*start, "Variance kept", *(percent(own["explained"].get(size, np.nan)) for size in sizes)])
        rows.append(["", "", "Silhouette", *(number(own["silhouette"].get(size), 2) for size in sizes)])
    caption = (
        "By number of clusters: the share of the farms' variance that the clusters' means keep, and how well the "
        "clusters are separated (at most 1). The suggestion is the best separated, up to the first that keeps 95%."
    )
    return Table(["Submarket", "Suggested", "", *sizes], rows, caption)


def sections(context: Context) -> list[Section]:
    run = context.small
    sites, wind = run.drop_dims("month").to_dataframe(), pd.DataFrame(run["monthly_wind_speed"].to_pandas().T)
    rows = []
    for name, own in sites.groupby("cluster"):
        fit = wind[own.index].dropna(axis=1, how="all").corrwith(wind[own.index].mean(axis=1))
        markets = ", ".join(sorted(set(own["site_submarket"])))
        rows.append(
            [
                name,
                markets,
                len(own),
                number(own["capacity_mw"].sum(min_count=1)),
                number(fit.mean(), 3),
                number(fit.min(), 3),
            ]
        )
    clusters = Table(
        ["Cluster", "Submarket", "Farms", "Capacity (MW)", "Farms' correlation with it, mean", "Lowest"], rows
    )
    pictures = [_picture(str(market), own, wind) for market, own in sites.groupby("site_submarket")]
    farms = [[code, own["site_name"], own["cluster"], own["origin"]] for code, own in sites.iterrows()]
    return [
        Section("Clusters", [clusters, *pictures]),
        Section("How many", [_how_many(json.loads(run.attrs["suggested"]))]),
        Section("Farms", [Table(["Site", "Name", "Cluster", "How"], farms)]),
    ]
