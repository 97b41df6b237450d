"""The page of a monthly run."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from windscen import methods
from windscen.models.common.point_scores import FORECAST_SCORES
from windscen.reports import monthly_series
from windscen.reports.language.phrases import Moment, Number, Recorded, Words, joined, number, say
from windscen.reports.monthly_series import Compared
from windscen.reports.parts import axes, fans
from windscen.reports.parts.blocks import Block, Cell, Colouring, KeyFigure, Page, Place, Plots, Section, Table, Text
from windscen.reports.parts.context import LABELS, Context, Kind, per_site
from windscen.reports.parts.opening import expected_power, part_of_fleet
from windscen.reports.parts.places import Groups, site_places
from windscen.reports.parts.totals import FLEET, Totals, read_sites, tasks_of
from windscen.store.runs.run_store import RunArray

_SCORE_LABELS = ("RMSE (m/s)", "MAD (m/s)", "MAPE (%)", "MPE (%)", say("Theil's U1"), say("Theil's U2"))
_SITE_COLUMNS = ("Site", "Anchor")


def _power_fan(title: Words, ahead: pd.DatetimeIndex, power: np.ndarray, caption: Words = "") -> Plots:
    return Plots([fans.fan_chart(title, axes.MONTH, axes.MEAN_POWER.label, ahead, fans.quantiles(power))], caption)


def _summarise(
    chunks: range, run: xr.Dataset, arrays: dict[str, RunArray], groups: Groups
) -> tuple[list[Compared], Totals]:
    places, ahead, sites, totals = site_places(run), run.indexes["time"], [], Totals()
    for row, scenarios in read_sites(chunks, arrays):
        history = pd.Series(run["history_wind_speed"].to_numpy()[row], run.indexes["month"])
        later = [fans.observed(ahead, run["observed_wind_speed"].to_numpy()[row])] if "rmse" in run else []
        site = monthly_series.compare(places[row], LABELS["wind_speed"], history, ahead, scenarios["wind_speed"], later)
        if "power_mw" in scenarios:
            totals.add_site(row, np.nan_to_num(scenarios["power_mw"]), groups)
            site = site.with_first(_power_fan(say("Power"), ahead, scenarios["power_mw"]))
        sites.append(site)
    return sites, totals


def _inflows(context: Context) -> list[Compared]:
    run = context.small
    return [
        monthly_series.compare(
            Place("post", str(post), say("Inflow at post {post}", post=str(post))),
            say("Inflow (m³/s)"),
            run["history_flow_m3s"][row].to_series(),
            run.indexes["time"],
            context.run["flow_m3s"][row].to_numpy(),
        )
        for row, post in enumerate(run["post"].to_numpy() if "post" in run.coords else ())
    ]


def _held_out(context: Context) -> list[Section]:
    if "rmse" not in context.small:
        return []
    scores = context.small[list(FORECAST_SCORES)].to_dataarray().transpose("site", "forecaster", ...)
    parts: list[tuple[Cell, np.ndarray]] = list(zip(context.places, scores.to_numpy(), strict=True))
    if len(parts) > 1:
        parts.insert(0, (say("Mean of all sites"), scores.mean("site").to_numpy()))
    rows: list[list[Cell]] = [
        [title, Recorded(who), *(number(score, 3) for score in row)]
        for title, own in parts
        for who, row in zip(scores.indexes["forecaster"], own, strict=True)
    ]
    caption = say(
        "The scenarios' mean against the months that were not fitted. "
        "Beyond a few months no model beats climatology by much."
    )
    return [Section(say("Held-out months"), [Table([say("Site"), say("Forecast"), *_SCORE_LABELS], rows, caption)])]


def _listed_cell(text: str, column: str, sites: dict[str, Place]) -> Cell:
    """A method lists text. Its sites become links, and its figures numbers that sort and download as such."""
    if column in _SITE_COLUMNS:
        return sites.get(text, text)
    if figure := re.fullmatch(r"-?\d+(,\d{3})*(?:\.(\d+))?", text):
        return Number(float(text.replace(",", "")), f"z{',' if figure[1] else ''}.{len(figure[2] or '')}f")
    return Recorded(text)


def _from_the_method(context: Context) -> list[Section]:
    listings = methods.MONTHLY.choose(context.run.attrs["method"]).listings
    sites = {place.code: place for place in context.places}
    sections = []
    for one in listings(context.small) if listings else []:
        rows = [[_listed_cell(*cell, sites) for cell in zip(row, one.header, strict=True)] for row in one.rows]
        table = Table([Recorded(label) for label in one.header], rows, Recorded(one.caption))
        sections.append(Section(Recorded(one.title), [table]))
    return sections


def _opening(run: xr.Dataset, totals: Totals, sites: list[Compared]) -> tuple[Words, list[KeyFigure]]:
    ahead, (past, wind) = run.indexes["time"], np.mean([site.figures[0] for site in sites], axis=0)
    span = {"start": Moment(ahead[0], "month"), "end": Moment(ahead[-1], "month")}
    figures = [
        KeyFigure(say("Mean wind in the last year drawn"), number(wind, 2), "m/s"),
        KeyFigure(say("Mean wind in history"), number(past, 2), "m/s"),
    ]
    if FLEET not in totals.power:
        return say(
            "The scenarios run from {start} to {end}, and settle at a mean wind of {wind:.2f} m/s.", wind=wind, **span
        ), figures
    means = np.average(totals.power[FLEET], axis=1, weights=ahead.days_in_month)
    answer, power = expected_power(span["start"], span["end"], means)
    return joined([answer, part_of_fleet(len(totals.members[FLEET]), len(sites))]), [*power, *figures]


def _page(context: Context) -> Page:
    run, arrays = context.small, context.arrays(*LABELS)
    tasks = tasks_of(context, arrays["wind_speed"])
    found = context.compute.map("Summarising", _summarise, tasks, run, arrays, context.groups)
    sites, totals = [site for own, _ in found for site in own], Totals.merged(own for _, own in found)
    inflows, months = _inflows(context), run.indexes["month"]
    caption = joined([say("Total of the sites that have a transfer function."), fans.FAN_KEY])
    groups: dict[Place, list[Block]] = {
        group: [_power_fan(say("Total power"), run.indexes["time"], power, caption)]
        for group, power in totals.power.items()
    }
    fitted = say("Fitted on {start} to {end}.", start=Moment(months[0], "month"), end=Moment(months[-1], "month"))
    answer, figures = _opening(run, totals, sites)
    wind, spread = np.array([site.figures[:2, 1] for site in sites]).T
    return Page(
        answer=answer,
        figures=figures,
        evidence=[Section(say("Fleet"), [*groups.get(FLEET, ()), Text(fitted)])],
        colourings=[Colouring(say("Mean wind (m/s)"), wind), Colouring(say("Spread of years (m/s)"), spread)],
        sites=monthly_series.table(sites + inflows),
        views=[one.view for one in sites + inflows],
        groups=groups,
        details=[*monthly_series.against_history(sites, inflows), *_held_out(context), *_from_the_method(context)],
    )


KIND: Kind = Kind(say("Synthetic months"), _page, per_site(0.02))
