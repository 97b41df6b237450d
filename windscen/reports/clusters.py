"""The page of a clustering: map, correlations, and the suggested number of clusters."""

import json

import numpy as np
import pandas as pd

from windscen.models import correlation
from windscen.models.calendar import MONTH_NAMES
from windscen.reports.blocks import INK, PALETTE, Picture, Section, Table, number, panels
from windscen.reports.context import Context
from windscen.reports.matrices import draw_matrix

TITLE = "Wind regimes"
SECONDS_PER_SITE = 0.0


def _picture(sites: pd.DataFrame, wind: pd.DataFrame) -> Picture:
    picture = Picture(
        "Farms by cluster, the correlation of their monthly wind in order of cluster, and each cluster's seasons."
    )
    with panels(picture, 1, 3, 4.2) as (chart, matrix, seasons):
        for place, (name, own) in enumerate(sites.groupby("cluster")):
            style = {"color": PALETTE[place % len(PALETTE)], "marker": "os^D"[place // len(PALETTE) % 4]}
            chart.plot(own["longitude"], own["latitude"], linestyle="", markersize=4, alpha=0.7, **style)
            mean = wind[own.index].mean(axis=1)
            seasons.plot(mean.groupby(mean.index.month - 1).mean(), markersize=3, label=f" {name}"[:18], **style)
        chart.set(title="Map", xlabel="Longitude (° east)", ylabel="Latitude (° north)")
        chart.set_aspect("equal", "datalim")
        seasons.set(title="Seasonal cycle", xlabel="Month", ylabel="Mean wind (m/s)")
        seasons.set_xticks(range(0, 12, 3), MONTH_NAMES[::3])
        if sites["cluster"].nunique() <= 16:
            seasons.legend(ncols=1 + (sites["cluster"].nunique() > 8))
        ordered = sites[wind[sites.index].notna().any()].sort_values("cluster", kind="stable")
        draw_matrix(matrix, correlation.pairwise(wind[ordered.index].to_numpy()), list(ordered.index), "Correlation")
        for edge in ordered.groupby("cluster").size().cumsum()[:-1] - 0.5:
            matrix.axhline(edge, color=INK, linewidth=0.6)
            matrix.axvline(edge, color=INK, linewidth=0.6)
    return picture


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
        ["Cluster", "Submarket", "Farms", "Capacity (MW)", "Correlation with the cluster, mean", "Lowest"], rows
    )
    advice = json.loads(run.attrs["suggested"])
    sizes = sorted({size for own in advice.values() for size in own["silhouette"]})
    scores = [
        [market or "none", own["suggested"], *(number(own["silhouette"].get(size, np.nan), 2) for size in sizes)]
        for market, own in advice.items()
    ]
    caption = "Mean silhouette for each number of clusters: the higher, the better they are separated."
    farms = [[code, own["site_name"], own["cluster"], own["origin"]] for code, own in sites.iterrows()]
    return [
        Section("Clusters", [clusters, _picture(sites, wind)]),
        Section("How many", [Table(["Submarket", "Suggested", *sizes], scores, caption)]),
        Section("Farms", [Table(["Site", "Name", "Cluster", "How"], farms)]),
    ]
