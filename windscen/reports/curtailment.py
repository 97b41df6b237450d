"""The page of a curtailment run: how much was lost, when, why, and beside the neighbours."""

import numpy as np
import pandas as pd
import xarray as xr

from windscen.reports.language.phrases import Moment, Recorded, Words, joined, number, percent, say
from windscen.reports.losses import Losses, month_table, mwh, plots, reason_label, weekly_shares
from windscen.reports.parts.blocks import Block, Cell, Colouring, KeyFigure, Page, Place, Section, Table, Text, View
from windscen.reports.parts.context import Context, Kind, local_times
from windscen.reports.parts.places import site_places
from windscen.reports.parts.totals import FLEET

_NEIGHBOURS = 5
_KM_PER_DEGREE = 111.2
_SCORES = {
    "test_hourly_crps": (say("CRPS of each site's hourly loss, as a share of available power"), percent),
    "test_brier": (say("Brier score of whether a site's hour is cut"), lambda value: number(value, 3)),
    "test_fleet_daily_rmse": (say("RMSE of the fleet's daily loss (average MW)"), number),
}
_TWO_FIGURES = say(
    "Our estimate learns what was available from the steps that had no limit. The figure by reference is ONS's "
    "reference generation less the real one, where positive, in limited steps, as the market quotes it. "
    "Neither is a settlement of compensation."
)


def _in_fleet(run: xr.Dataset) -> np.ndarray:
    return run["in_fleet"].to_numpy() == 1


def _time_limited(run: xr.Dataset) -> np.ndarray:
    return (run["limited_hours"].sum("month") / run["metered_hours"].sum("month")).to_numpy()


def headline(run: xr.Dataset) -> Words:
    fleet, local = Losses.of(run).of_sites(_in_fleet(run)), local_times(run)
    text = say(
        "From {start} to {end}, limits took {lost} MWh, {share:.1%} of the available energy.",
        start=Moment(local[0], "date"),
        end=Moment(local[-1], "date"),
        lost=mwh(fleet.lost),
        share=fleet.share(),
    )
    has_reference = np.isfinite(fleet.by_reference).any(1)
    if not has_reference.any():
        return text
    if np.nansum(fleet.lost[~has_reference]) > 0:
        partial = say("By ONS's reference, where there is one, it is {lost} MWh.", lost=mwh(fleet.by_reference))
        return joined([text, partial])
    return joined([text, say("By ONS's reference it is {lost} MWh.", lost=mwh(fleet.by_reference))])


def site_table(run: xr.Dataset) -> Table:
    """The largest loss first."""
    losses, places, limited = Losses.of(run), site_places(run), _time_limited(run)
    rows: list[list[Cell]] = []
    for row in np.argsort(-np.nansum(losses.lost, axis=(1, 2)), kind="stable"):
        own = losses.of_sites([row])
        figures = [mwh(own.lost), percent(own.share()), mwh(own.by_reference), percent(limited[row], 0)]
        rows.append([places[row], *figures, own.main_reason])
    header = [say("Site"), say("Lost (MWh)"), say("Of available"), say("By reference (MWh)"), say("Time limited")]
    return Table([*header, say("Main reason")], rows)


def _neighbours(run: xr.Dataset, losses: Losses, places: list[Place], row: int) -> list[Block]:
    """The nearest sites, and the rest of its submarket, each over the months that both have."""
    own, latitude, longitude = losses.of_sites([row]), run["latitude"].to_numpy(), run["longitude"].to_numpy()
    others = _in_fleet(run) & (~np.isnan(losses.generated) & own.is_metered).any(1)
    others[row] = False
    east = (longitude - longitude[row]) * np.cos(np.radians(latitude[row]))
    distance = np.where(others, _KM_PER_DEGREE * np.hypot(latitude - latitude[row], east), np.nan)
    nearest = [other for other in np.argsort(distance)[:_NEIGHBOURS] if not np.isnan(distance[other])]
    compared: list[tuple[Cell, float, Losses]] = [(places[at], distance[at], losses.of_sites([at])) for at in nearest]
    submarkets = run["site_submarket"].to_numpy()
    if (peers := others & (submarkets == submarkets[row])).any():
        rest = say("The rest of {name}", name=submarkets[row]) if submarkets[row] else say("The rest of the fleet")
        compared.append((rest, np.nan, losses.of_sites(peers)))
    rows: list[list[Cell]] = []
    for label, kilometres, other in compared:
        shares = [percent(one.share(own.is_metered & other.is_metered)) for one in (other, own)]
        rows.append([label, number(kilometres, 0), *shares, other.main_reason])
    header = [say("Neighbour"), say("Distance (km)"), say("Its share lost"), say("This site's, in the same months")]
    return [Table([*header, say("Its main reason")], rows)] if rows else []


def _loss_in_words(losses: Losses) -> Words:
    return say("It lost {lost} MWh, {share:.1%} of its available energy.", lost=mwh(losses.lost), share=losses.share())


def _site_view(context: Context, losses: Losses, row: int, week: np.ndarray) -> View:
    run, own = context.small, losses.of_sites([row])
    text = [_loss_in_words(own)]
    if guides := str(run["guides"].to_numpy()[row]):
        names = joined(map(Recorded, guides.split(", ")), ", ")
        text.append(say("What was available is estimated from: {guides}.", guides=names))
    if not _in_fleet(run)[row]:
        text.append(say("Its conjunto is in this run too, so it is left out of the totals."))
    neighbours = _neighbours(run, losses, context.places, row)
    return View(context.places[row], [Text(joined(text)), plots(own, week), *neighbours, month_table(own)])


def _model(run: xr.Dataset) -> Section:
    caveat = say(
        "The model carries this period's grid and rules forward. It knows nothing of new lines, new solar plants "
        "or new rules; to ask what if, give --curtailment-factor with --curtailment."
    )
    blocks: list[Block] = [Text(caveat, warning=True)]
    if "test_from" in run.attrs:
        rows: list[list[Cell]] = [[label, *map(show, run[name].to_numpy())] for name, (label, show) in _SCORES.items()]
        share = say("Share lost, which was really {share:.1%}", share=float(run["test_share_observed"]))
        rows.append([share, *map(percent, run["test_share_lost"].to_numpy())])
        caption = say(
            "Both were fitted before {date}, and scored from then on given the available power. "
            "Lower scores are better. The stored model is fitted on the whole period.",
            date=Moment(pd.Timestamp(run.attrs["test_from"]), "date"),
        )
        header = [say("On later months"), say("The model"), say("Each site's past, by hour of the day")]
        blocks.append(Table(header, rows, caption))
    return Section(say("The model of the cuts"), blocks)


def _key_figures(fleet: Losses) -> list[KeyFigure]:
    figures = [KeyFigure(say("Lost"), mwh(fleet.lost), "MWh"), KeyFigure(say("Of available"), percent(fleet.share()))]
    if not np.isnan(fleet.by_reference).all():
        figures.append(KeyFigure(say("Lost by reference"), mwh(fleet.by_reference), "MWh"))
    for code, lost in list(fleet.by_reason().items())[:1]:
        label = say("Main reason: {reason}", reason=reason_label(code))
        figures.append(KeyFigure(label, percent(lost.sum() / np.nansum(fleet.lost), 0), say("of the loss")))
    return figures


def _page(context: Context) -> Page:
    run, local = context.small, local_times(context.run)
    arrays, losses, in_fleet = context.arrays("available_mw", "lost_mw").values(), Losses.of(run), _in_fleet(run)
    groups = {FLEET: np.arange(len(in_fleet))} | context.groups
    counted = {group: rows[in_fleet[rows]] for group, rows in groups.items() if in_fleet[rows].any()}
    totals, views = {group: np.zeros((2, len(local))) for group in counted}, []
    for row in range(run.sizes["site"]):
        available, lost = (array.read((row, 0))[0] for array in arrays)
        views.append(_site_view(context, losses, row, weekly_shares(available, lost, local)))
        for group in (group for group, rows in counted.items() if row in rows):
            totals[group] += np.nan_to_num([available, lost])
    shown: dict[Place, list[Block]] = {}
    for group, rows in counted.items():
        own, week = losses.of_sites(rows), weekly_shares(totals[group][0], totals[group][1], local)
        shown[group] = [
            Text(_TWO_FIGURES if group == FLEET else _loss_in_words(own)),
            plots(own, week),
            month_table(own),
        ]
    return Page(
        answer=headline(run),
        figures=_key_figures(losses.of_sites(in_fleet)),
        evidence=[Section(say("Summary"), shown[FLEET])],
        colourings=[
            Colouring(say("Share lost (%)"), 100 * run["share_lost"].to_numpy()),
            Colouring(say("Lost (MWh)"), np.nansum(losses.lost, axis=(1, 2))),
            Colouring(say("Time limited (%)"), 100 * _time_limited(run)),
        ],
        sites=site_table(run),
        views=views,
        groups=shown,
        details=[_model(run)],
    )


KIND: Kind = Kind(say("Curtailment"), _page)
