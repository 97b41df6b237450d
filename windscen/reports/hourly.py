"""The page of an hourly run: history beside the scenarios."""

import numpy as np
import pandas as pd

from windscen.models.hourly.year_statistics import OFF_ABOVE, OFF_BELOW
from windscen.reports import hourly_fit
from windscen.reports.hourly_fit import FIGURES
from windscen.reports.language.phrases import Recorded, Words, joined, number, percent, say
from windscen.reports.parts import axes, matrices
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
from windscen.reports.parts.context import AVERAGE_MW, Context, Kind
from windscen.reports.parts.opening import megawatts, part_of_fleet
from windscen.reports.parts.places import cluster_place, each_site, submarket_place
from windscen.reports.parts.totals import FLEET
from windscen.studies.hourly import following
from windscen.studies.hourly.summaries import RunSummaries, Total, cost_s, summaries_of
from windscen.studies.hourly.totals import NO_SUBMARKET

_FEW_SITES = 4
_BELOW = (0.5, 0.1, 0.01)  # the shares of years under P50, P90 and P99
_WEATHER_ONLY = say(
    "P90 and P99 here count only how the wind varies from year to year. "
    "`windscen guarantee` also counts the errors of the data and of the power model."
)


def _place(total: Total) -> Place:
    if total.axis == "submarket":
        return submarket_place("" if total.name == NO_SUBMARKET else total.name)
    return cluster_place(total.name) if total.axis == "cluster" else FLEET


def _yearly_power(totals: list[Total]) -> list[Block]:
    """A plot of the first, and a table of all."""
    rows: list[list[Cell]] = []
    for total in totals:
        pair = pd.Series(total.scenarios_mw), pd.Series(total.history_mw)
        figures = *(one.mean() for one in pair), *(one.std() for one in pair), *np.quantile(total.scenarios_mw, _BELOW)
        rows.append([_place(total), *map(number, figures)])
    header = [say("Mean"), say("Mean in history"), say("Spread"), say("Spread in history")]
    caption = say("A year's power in average MW, over all scenarios. P90 is exceeded in 90% of years.")
    years = totals[0].scenarios_mw, totals[0].history_mw
    chart = hourly_fit.exceedance(say("Yearly power"), axes.MEAN_POWER, *years, wide=True)
    return [Plots([chart]), Table(["", *header, "P50", "P90", "P99"], rows, caption)]


def _against_history(context: Context, summaries: RunSummaries) -> Section:
    past, drawn = (
        pd.DataFrame({key: side.figure(key) for key in FIGURES}) for side in (summaries.history, summaries.scenarios)
    )
    gaps = drawn / past.where(past != 0) - 1
    named: list[tuple[Cell, np.ndarray]] = list(zip(context.places, gaps.to_numpy(), strict=True))
    if len(named) > _FEW_SITES:
        extremes = {
            "min": say("Lowest of the sites"),
            "median": say("Median of the sites"),
            "max": say("Highest of the sites"),
        }
        named[:0] = [(label, gaps.agg(name)) for name, label in extremes.items()]
    caption = say(
        "How far the scenarios are above history. Means and spreads use every scenario, the rest the first {count}. "
        "No part year at either end of the history is used. An OFF hour has wind below {low:g} or above {high:g} m/s. "
        "Q3AIA is the third quartile of the daily range over the daily mean. Spreads are deviations between years.",
        count=summaries.sampled_years,
        low=OFF_BELOW,
        high=OFF_ABOVE,
    )
    header = [say("Site"), *(label for label, _, _ in FIGURES.values())]
    blocks: list[Block] = [Table(header, [[name, *map(percent, values)] for name, values in named], caption)]
    if len(context.places) > 1:
        what = say("Correlation of hourly wind between sites, less its seasonal and daily cycles.")
        pair = summaries.history.correlation, summaries.scenarios.correlation
        blocks.append(matrices.compare_correlations(*pair, [place.code for place in context.places], what))
    return Section(say("Against history"), blocks)


def _opening(summaries: RunSummaries, totals: list[Total]) -> tuple[Words, list[KeyFigure]]:
    wind, past = (side.figure("mean").mean() for side in (summaries.scenarios, summaries.history))
    mean_wind = KeyFigure(say("Mean wind"), number(wind, 2), "m/s")
    if not totals:
        answer = say(
            "The years have a mean wind of {wind:.2f} m/s, against {past:.2f} m/s in history.", wind=wind, past=past
        )
        return answer, [mean_wind, KeyFigure(say("Mean wind in history"), number(past, 2), "m/s")]
    levels = np.quantile(totals[0].scenarios_mw, _BELOW)
    p50, p90, p99 = (megawatts(level, levels[0]) for level in levels)
    answer = say("A typical year gives {p50} average MW, and nine years in ten give at least {p90}.", p50=p50, p90=p90)
    figures = [KeyFigure(name, level, AVERAGE_MW) for name, level in (("P50", p50), ("P90", p90), ("P99", p99))]
    part = part_of_fleet(len(totals[0].members), len(summaries.scenarios.figures))
    return joined([answer, part]), [*figures, mean_wind]


def _page(context: Context) -> Page:
    run = context.small
    summaries = summaries_of(context.workspace, context.run, context.compute)
    totals, wind = summaries.totals(run), summaries.scenarios.figure("mean")
    fleet = _yearly_power(totals) if totals else [Text(say("No site has a power curve, so there are no totals."))]
    if totals:
        fleet.append(Text(_WEATHER_ONLY))
    if followed := following.described(run):
        fleet.insert(0, Text(Recorded(followed)))
    views = []
    for row, site in enumerate(each_site(run.drop_dims(["time", "scenario"]))):
        tables = hourly_fit.figure_table(summaries, row), hourly_fit.off_hour_table(summaries.off_hour_tests(row))
        views.append(
            View(context.places[row], [hourly_fit.plots(summaries, row), *tables, *hourly_fit.fitted_model(site)])
        )
    capacity, levels = run["capacity_mw"].to_numpy(), np.quantile(summaries.scenarios.annual_power_mw, _BELOW, axis=1)
    factor = summaries.scenarios.annual_power_mw.mean(1) / np.where(capacity > 0, capacity, np.nan)
    rows: list[list[Cell]] = [
        [place, number(capacity[row]), number(wind[row], 2), percent(factor[row]), *map(number, levels[:, row])]
        for row, place in enumerate(context.places)
    ]
    header = [say("Site"), say("Capacity (MW)"), say("Mean wind (m/s)"), say("Capacity factor")]
    answer, figures = _opening(summaries, totals)
    return Page(
        answer=answer,
        figures=figures,
        evidence=[Section(say("Fleet"), fleet)],
        colourings=[
            Colouring(say("Capacity factor (%)"), 100 * factor),
            Colouring(say("P90 (average MW)"), levels[1]),
            Colouring(say("Mean wind (m/s)"), wind),
        ],
        sites=Table([*header, "P50", "P90", "P99"], rows, say("Energy is in average MW.")),
        views=views,
        groups={_place(total): _yearly_power([total]) for total in totals[1:]},
        details=[_against_history(context, summaries)],
    )


KIND: Kind = Kind(say("Synthetic hourly years"), _page, cost_s)
