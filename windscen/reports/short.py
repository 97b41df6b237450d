"""The page of a short-term run."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from windscen.reports import recent, reserve
from windscen.reports.language.phrases import Moment, Recorded, Words, joined, number, percent, say
from windscen.reports.parts import fans
from windscen.reports.parts.blocks import (
    Block,
    Cell,
    Colouring,
    KeyFigure,
    Page,
    Place,
    Plots,
    Section,
    Table,
    Text,
    View,
)
from windscen.reports.parts.charts import GREY, ORANGE, Chart, Series
from windscen.reports.parts.context import (
    LABELS,
    Context,
    Kind,
    known_mean,
    local_times,
    per_site,
    time_axis,
)
from windscen.reports.parts.opening import expected_power, part_of_fleet
from windscen.reports.parts.places import Groups
from windscen.reports.parts.totals import FLEET, Totals, read_sites, tasks_of
from windscen.store.runs.run_store import RunArray

_TITLES = {"wind_speed": say("Wind"), "power_mw": say("Power")}
_MOST_MEMBERS_DRAWN = 10


@dataclass(frozen=True)
class _Summary:
    """Of one site's wind or power."""

    bands: np.ndarray
    mean: float


def median_distance(median: np.ndarray, forecast: np.ndarray) -> float:
    """Mean absolute difference over the mean forecast; a mean of ratios would blow up in a calm."""
    both = np.isfinite(median) & np.isfinite(forecast)
    return float(abs(median - forecast)[both].sum() / forecast[both].sum()) if forecast[both].any() else np.nan


def _summarise(chunks: range, arrays: dict[str, RunArray], groups: Groups) -> tuple[list[dict[str, _Summary]], Totals]:
    sites, totals = [], Totals()
    for row, scenarios in read_sites(chunks, arrays):
        sites.append({name: _Summary(fans.quantiles(own), known_mean(own.mean(0))) for name, own in scenarios.items()})
        if "power_mw" in scenarios:
            totals.add_site(row, scenarios["power_mw"], groups)
    return sites, totals


def _forecast(run: xr.Dataset, values: np.ndarray) -> Series:
    return Series(say("Combined forecast"), local_times(run), values, ORANGE, "dashes")


def _site_chart(run: xr.Dataset, row: int, name: str, bands: np.ndarray) -> Chart:
    times = local_times(run)
    members = [values for values in run[f"member_{name}"].to_numpy()[row] if np.isfinite(values).any()]
    entry = say("Members")
    if len(members) > _MOST_MEMBERS_DRAWN:
        entry = say("{shown} of {count} members", shown=_MOST_MEMBERS_DRAWN, count=len(members))
    lines = [
        Series(say("Member {number}", number=place), times, values, GREY, size=0.8, legend=entry)
        for place, values in enumerate(members[:_MOST_MEMBERS_DRAWN] if len(members) > 1 else [], 1)
    ]
    lines.append(_forecast(run, run[f"forecast_{name}"].to_numpy()[row]))
    return fans.fan_chart(_TITLES[name], time_axis(run), LABELS[name], times, bands, lines)


def _site_view(run: xr.Dataset, row: int, place: Place, site: dict[str, _Summary]) -> View:
    method, reason, learnt = (
        str(run[name].to_numpy()[row]) for name in ("site_method", "method_reason", "calibrated_on")
    )
    caption: list[Words] = [say("Method {name}: {reason}.", name=method, reason=Recorded(reason)), fans.FAN_KEY]
    if not learnt:
        caption.append(say("They are uncalibrated."))
    elif learnt == "power_mw" and "wind_speed" in site:
        caption.append(say("Those of wind are uncalibrated."))
    charts = [_site_chart(run, row, name, site[name].bands) for name in reversed(site)]
    return View(place, [Plots(charts, joined(caption))])


def _site_table(context: Context, sites: list[dict[str, _Summary]], means: dict[str, np.ndarray]) -> Table:
    run = context.small
    submarkets, methods, capacity = (run[name].to_numpy() for name in ("site_submarket", "site_method", "capacity_mw"))
    rows: list[list[Cell]] = []
    for row, site in enumerate(sites):
        distances = [
            median_distance(site[name].bands[fans.MEDIAN], run[f"forecast_{name}"].to_numpy()[row])
            if name in site
            else np.nan
            for name in LABELS
        ]
        figures = [number(capacity[row]), *(number(means[name][row]) for name in LABELS), *map(percent, distances)]
        rows.append([context.places[row], str(submarkets[row]), str(methods[row]), *figures])
    header = [
        say("Site"),
        say("Submarket"),
        say("Method"),
        say("Capacity (MW)"),
        say("Mean wind (m/s)"),
        say("Power (average MW)"),
        say("Median off forecast, wind"),
        say("Median off forecast, power"),
    ]
    caption = say(
        "The median's distance is its mean absolute difference from the combined forecast, over that forecast's mean."
    )
    return Table(header, rows, caption)


def _scenario_means(power: np.ndarray) -> np.ndarray:
    covered = power[:, np.isfinite(power[0])]
    return covered.mean(1) if covered.size else np.array([np.nan])


def _total(run: xr.Dataset, totals: Totals, group: Place, parts: list[Place]) -> list[Block]:
    """If one of its sites has no power forecast, neither has the total."""
    forecast = _forecast(run, run["forecast_power_mw"].to_numpy()[totals.members[group]].sum(0))
    bands = fans.quantiles(totals.power[group])
    chart = fans.fan_chart(say("Total power"), time_axis(run), LABELS["power_mw"], local_times(run), bands, [forecast])
    caption = joined([say("Total of the sites that have power, at the hours all of them cover."), fans.FAN_KEY])
    rows: list[list[Cell]] = []
    for place in (group, *parts):
        means = _scenario_means(totals.power[place])
        rows.append([place, number(means.mean()), *map(number, np.quantile(means, [0.05, 0.5, 0.95]))])
    header: list[Words] = ["", say("Mean"), "5%", say("Median"), "95%"]
    return [Plots([chart], caption), Table(header, rows, say("Power over the whole horizon, in average MW."))]


def _opening(context: Context, totals: Totals, mean_wind: float) -> tuple[Words, list[KeyFigure]]:
    run, times = context.small, local_times(context.small)
    wind = [KeyFigure(say("Mean wind"), number(mean_wind), "m/s")] if np.isfinite(mean_wind) else []
    if FLEET not in totals.power:
        span = {"start": Moment(times[0], "minute"), "end": Moment(times[-1], "minute")}
        return say("From {start} to {end}, expect a mean wind of {wind:.1f} m/s.", wind=mean_wind, **span), wind
    if (covered := times[np.isfinite(totals.power[FLEET][0])]).empty:
        return say("The sites' forecasts have no hour in common, so there is no total."), wind
    means = _scenario_means(totals.power[FLEET])
    answer, figures = expected_power(Moment(covered[0], "minute"), Moment(covered[-1], "minute"), means)
    answer = joined([answer, part_of_fleet(len(totals.members[FLEET]), run.sizes["site"])])
    if (capacity := run["capacity_mw"].to_numpy()[totals.members[FLEET]].sum()) > 0:
        figures.append(KeyFigure(say("Capacity factor"), percent(means.mean() / capacity, 0)))
    return answer, [*figures, reserve.key_figure(totals.power[FLEET], context.workspace.settings.reserve), *wind]


def _page(context: Context) -> Page:
    run, arrays = context.small, context.arrays(*LABELS)
    tasks = tasks_of(context, next(iter(arrays.values())))
    found = context.compute.map("Summarising", _summarise, tasks, arrays, context.groups)
    sites, totals = [site for own, _ in found for site in own], Totals.merged(own for _, own in found)
    means = {name: np.array([site[name].mean if name in site else np.nan for site in sites]) for name in LABELS}
    fleet: list[Block] = [Text(say("No site has power, so there is no fleet total."))]
    if totals.power:
        submarkets = totals.submarkets()
        fleet = _total(run, totals, FLEET, submarkets if len(submarkets) > 1 else [])
    answer, figures = _opening(context, totals, known_mean(means["wind_speed"]))
    capacity = run["capacity_mw"].to_numpy()
    return Page(
        answer=answer,
        figures=figures,
        evidence=[Section(say("Fleet"), fleet)],
        colourings=[
            Colouring(say("Capacity factor (%)"), 100 * means["power_mw"] / np.where(capacity > 0, capacity, np.nan)),
            Colouring(say("Power (average MW)"), means["power_mw"]),
            Colouring(say("Mean wind (m/s)"), means["wind_speed"]),
        ],
        sites=_site_table(context, sites, means),
        views=[_site_view(run, row, context.places[row], site) for row, site in enumerate(sites)],
        groups={group: _total(run, totals, group, []) for group in context.groups if group in totals.power},
        details=[*reserve.sections(run, totals, context.workspace.settings.reserve), *recent.sections(context)],
    )


KIND: Kind = Kind(say("Scenarios for the coming days"), _page, per_site(0.02))
