"""The page of a clustering: map, correlations, and the suggested number of clusters."""

import json
from typing import Any

import numpy as np
import pandas as pd

from windscen.models.common import correlation
from windscen.reports.language.phrases import Recorded, Words, joined, number, percent, say
from windscen.reports.parts import axes, matrices
from windscen.reports.parts.blocks import Cell, Colouring, KeyFigure, Page, Place, Plots, Section, Table, View
from windscen.reports.parts.charts import BLUE, GREY, Chart, Plot, Series, colour_of
from windscen.reports.parts.context import Context, Kind, known_mean
from windscen.reports.parts.places import cluster_place, submarket_place


def _seasons(title: Words, winds: list[tuple[Words, pd.Series, str]]) -> Chart:
    lines = [
        Series(name, np.arange(12), wind.groupby(wind.index.month - 1).mean().reindex(range(12)), colour, "line+dots")
        for name, wind, colour in winds
    ]
    return Chart(title, axes.MONTH_OF_YEAR, axes.MEAN_WIND, lines)


def _plots(place: Place, sites: pd.DataFrame, wind: pd.DataFrame, means: pd.DataFrame) -> Plots:
    """`means` has the wind of every cluster, in the order that gives each its colour on the map."""
    own = [(name, means[name], colour_of(at)) for at, name in enumerate(means) if name in set(sites["cluster"])]
    plots: list[Plot] = [_seasons(say("{place}: seasonal cycle", place=place.title), own)]
    ordered = sites[wind[sites.index].notna().any()].sort_values("cluster", kind="stable")
    if len(ordered) < 2:
        return Plots(plots)
    values = correlation.pairwise(wind[ordered.index].to_numpy())
    names = [f"{cluster}: {code}" for code, cluster in ordered["cluster"].items()]
    title = say("{place}: correlation of monthly wind", place=place.title)
    plots.append(matrices.matrix(title, values, names, -1 if values.min() < 0 else min(values.min(), 0.9)))
    return Plots(plots, matrices.thinning_note(len(names)))


def _site_view(place: Place, cluster: str, wind: pd.Series, mean: pd.Series) -> View:
    pair: list[tuple[Words, pd.Series, str]] = [(place.code, wind, BLUE), (cluster_place(cluster).title, mean, GREY)]
    months = [Series(name, wind.index, values, colour) for name, values, colour in pair]
    history = Chart(say("Monthly means"), axes.MONTH, axes.MEAN_WIND, months)
    return View(place, [Plots([history, _seasons(say("Seasonal cycle"), pair)])])


def _how_many(advice: dict[str, dict[str, Any]]) -> Table:
    sizes = sorted({size for own in advice.values() for size in own["explained"]}, key=int)
    rows: list[list[Cell]] = []
    for market, own in advice.items():
        name = market or say("No submarket")
        kept = (percent(own["explained"].get(size, np.nan)) for size in sizes)
        rows.append([name, number(own["suggested"], 0), say("Variance kept"), *kept])
        rows.append([name, "", say("Silhouette"), *(number(own["silhouette"].get(size), 2) for size in sizes)])
    caption = say(
        "By number of clusters: the share of the farms' variance that the clusters' means keep, and how well the "
        "clusters are separated (at most 1). The suggestion is the best separated, up to the first that keeps 95%."
    )
    return Table([say("Submarket"), say("Suggested"), "", *sizes], rows, caption)


def _cluster_table(sites: pd.DataFrame) -> Table:
    rows: list[list[Cell]] = [
        [
            Place("cluster", str(name), str(name)),
            ", ".join(sorted(set(own["site_submarket"]))),
            number(len(own), 0),
            number(own["capacity_mw"].sum(min_count=1)),
            number(own["fit"].mean(), 3),
            number(own["fit"].min(), 3),
        ]
        for name, own in sites.groupby("cluster")
    ]
    header = [say("Cluster"), say("Submarket"), say("Farms"), say("Capacity (MW)")]
    return Table([*header, say("Farms' correlation with it, mean"), say("Lowest")], rows)


def _page(context: Context) -> Page:
    run = context.small
    sites, wind = run.drop_dims("month").to_dataframe(), pd.DataFrame(run["monthly_wind_speed"].to_pandas().T)
    means = pd.DataFrame({name: wind[own.index].mean(axis=1) for name, own in sites.groupby("cluster")})
    sites["fit"] = [
        wind[code].corr(means[name]) if wind[code].count() > 1 else np.nan for code, name in sites["cluster"].items()
    ]
    by_submarket = [
        _plots(submarket_place(str(market)), own, wind, means) for market, own in sites.groupby("site_submarket")
    ]
    farms: list[list[Cell]] = [
        [place, own.cluster, Recorded(own.origin), number(own.fit, 3)]
        for place, own in zip(context.places, sites.itertuples(), strict=True)
    ]
    # A farm that is alone in its cluster follows it perfectly, which says nothing.
    fit = known_mean(sites["fit"][sites["cluster"].duplicated(keep=False)].to_numpy())
    fit_label = say("Correlation with its cluster")
    counts = {"farms": len(sites), "count": means.shape[1]}
    grouping = say("The farms make one wind regime.")
    if means.shape[1] > 1:
        grouping = say("The {farms:,} farms make {count:,} wind regimes.", **counts)
    following = say("A farm's monthly wind follows its regime's with a mean correlation of {fit:.2f}.", fit=fit)
    return Page(
        answer=joined([grouping, following if np.isfinite(fit) else ""]),
        figures=[
            KeyFigure(say("Clusters"), number(counts["count"], 0)),
            KeyFigure(say("Farms"), number(counts["farms"], 0)),
            KeyFigure(say("Mean correlation"), number(fit, 2)),
        ],
        evidence=[Section(say("Clusters"), [_cluster_table(sites), *by_submarket])],
        colourings=[
            Colouring(say("Cluster"), sites["cluster"].to_numpy(str)),
            Colouring(fit_label, sites["fit"].to_numpy()),
        ],
        sites=Table([say("Site"), say("Cluster"), say("How"), fit_label], farms),
        views=[
            _site_view(place, name, wind[place.code], means[name])
            for place, name in zip(context.places, sites["cluster"], strict=True)
        ],
        groups={group: [_plots(group, sites.iloc[rows], wind, means)] for group, rows in context.groups.items()},
        details=[Section(say("How many"), [_how_many(json.loads(run.attrs["suggested"]))])],
    )


KIND: Kind = Kind(say("Wind regimes"), _page)
