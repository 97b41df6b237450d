"""The page of a curtailment run: how much was lost, when, why, and beside the neighbours."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from windscen.reports.losses import Losses, month_table, mwh, picture, weekly_shares
from windscen.reports.parts.blocks import GREY, ORANGE, Block, Picture, Section, Table, Text, number, panels, percent
from windscen.reports.parts.context import Context, local_times, site_title

TITLE = "Curtailment"
SECONDS_PER_SITE = 0.2
_NEIGHBOURS = 5
_KM_PER_DEGREE = 111.2
_SCORES = {
    "test_hourly_crps": ("CRPS of each site's hourly loss, as a share of available power", percent),
    "test_brier": ("Brier score of whether a site's hour is cut", lambda value: number(value, 3)),
    "test_fleet_daily_rmse": ("RMSE of the fleet's daily loss (average MW)", number),
}


def _in_fleet(run: xr.Dataset) -> np.ndarray:
    return run["in_fleet"].to_numpy() == 1


def _titles(run: xr.Dataset) -> list[str]:
    names = run[["site_name"]]
    return [site_title(names.isel(site=row)) for row in range(run.sizes["site"])]


def headline(run: xr.Dataset) -> str:
    fleet, local = Losses.of(run).of_sites(_in_fleet(run)), local_times(run)
    text = (
        f"From {local[0]:%Y-%m-%d} to {local[-1]:%Y-%m-%d}, limits took {mwh(fleet.lost)} MWh, "
        f"{percent(fleet.share())} of the available energy."
    )
    if not np.isnan(fleet.by_reference).all():
        text += f" By ONS's reference it is {mwh(fleet.by_reference)} MWh."
    return text


def site_table(run: xr.Dataset) -> Table:
    """The largest loss first."""
    losses, titles, rows = Losses.of(run), _titles(run), []
    limited = (run["limited_hours"].sum("month") / run["metered_hours"].sum("month")).to_numpy()
    for row in np.argsort(-np.nansum(losses.lost, axis=(1, 2)), kind="stable"):
        own = losses.of_sites([row])
        figures = [mwh(own.lost), percent(own.share()), mwh(own.by_reference), percent(limited[row], 0)]
        rows.append([titles[row], *figures, own.main_reason])
    return Table(["Site", "Lost (MWh)", "Of available", "By reference (MWh)", "Time limited", "Main reason"], rows)


def _neighbours(run: xr.Dataset, losses: Losses, titles: list[str], row: int) -> list[Block]:
    """The nearest sites, and the rest of its submarket, each over the months that both have."""
    own, latitude, longitude = losses.of_sites([row]), run["latitude"].to_numpy(), run["longitude"].to_numpy()
    others = _in_fleet(run) & (~np.isnan(losses.generated) & own.is_metered).any(1)
    others[row] = False
    east = (longitude - longitude[row]) * np.cos(np.radians(latitude[row]))
    distance = np.where(others, _KM_PER_DEGREE * np.hypot(latitude - latitude[row], east), np.nan)
    nearest = [other for other in np.argsort(distance)[:_NEIGHBOURS] if not np.isnan(distance[other])]
    compared = [(titles[other], distance[other], losses.of_sites([other])) for other in nearest]
    submarkets = run["site_submarket"].to_numpy()
    if (peers := others & (submarkets == submarkets[row])).any():
        compared.append((f"The rest of {submarkets[row] or 'the fleet'}", np.nan, losses.of_sites(peers)))
    rows = []
    for label, kilometres, other in compared:
        shares = [percent(one.share(own.is_metered & other.is_metered)) for one in (other, own)]
        rows.append([label, number(kilometres, 0), *shares, other.main_reason])
    header = ["Neighbour", "Distance (km)", "Its share lost", "This site's, in the same months", "Its main reason"]
    return [Table(header, rows)] if rows else []


@dataclass(frozen=True)
class _Site:
    title: str
    losses: Losses
    week: np.ndarray
    neighbours: list[Block]
    guides: str
    in_fleet: bool


def _site_section(site: _Site) -> Section:
    text = f"It lost {mwh(site.losses.lost)} MWh, {percent(site.losses.share())} of its available energy."
    if site.guides:
        text += f" What was available is estimated from: {site.guides}."
    if not site.in_fleet:
        text += " Its conjunto is in this run too, so it is left out of the totals."
    blocks: list[Block] = [Text(text), picture(site.losses, site.week), *site.neighbours, month_table(site.losses)]
    return Section(site.title, blocks, site=True)


def _map(run: xr.Dataset) -> list[Block]:
    placed = run[["share_lost"]].isel(site=run["latitude"].notnull().to_numpy())
    if placed.sizes["site"] <= _NEIGHBOURS:
        return []
    drawn = Picture("Each dot is a site, over the months that it has.")
    with panels(drawn, 1, 2, height=4.2) as (places, ranked):
        dots = places.scatter(
            placed["longitude"], placed["latitude"], c=100 * placed["share_lost"], cmap="Oranges", edgecolors=GREY
        )
        places.set(title="Share lost (%)", xlabel="Longitude", ylabel="Latitude")
        places.set_aspect("equal", "datalim")
        places.figure.colorbar(dots, ax=places)
        ranked.plot(np.arange(run.sizes["site"]) + 1, -np.sort(-100 * run["share_lost"]), ".", color=ORANGE)
        ranked.set(title="Sites in order of their share lost", xlabel="Rank", ylabel="%", ylim=(0, None))
    return [drawn]


def _model(run: xr.Dataset) -> Section:
    blocks: list[Block] = [
        Text(
            "The model carries this period's grid and rules forward. It knows nothing of new lines, new solar plants "
            "or new rules; to ask what if, give --curtailment-factor with --curtailment.",
            warning=True,
        )
    ]
    if "test_from" in run.attrs:
        rows = [[label, *map(show, run[name].to_numpy())] for name, (label, show) in _SCORES.items()]
        observed = percent(float(run["test_share_observed"]))
        rows.append([f"Share lost, which was really {observed}", *map(percent, run["test_share_lost"].to_numpy())])
        caption = (
            f"Both were fitted before {run.attrs['test_from']}, and scored from then on given the available power. "
            "Lower scores are better. The stored model is fitted on the whole period."
        )
        blocks.append(Table(["On later months", "The model", "Each site's past, by hour of the day"], rows, caption))
    return Section("The model of the cuts", blocks)


def sections(context: Context) -> list[Section]:
    run, local = context.small, local_times(context.run)
    arrays, losses, titles = context.arrays("available_mw", "lost_mw").values(), Losses.of(run), _titles(run)
    sites, totals = [], np.zeros((2, len(local)))
    for row, (guides, in_fleet) in enumerate(zip(run["guides"].to_numpy(), _in_fleet(run), strict=True)):
        available, lost = (array.read((row, 0))[0] for array in arrays)
        week, neighbours = weekly_shares(available, lost, local), _neighbours(run, losses, titles, row)
        sites.append(_Site(titles[row], losses.of_sites([row]), week, neighbours, guides, in_fleet))
        if in_fleet:
            totals += np.nan_to_num([available, lost])
    explanation = Text(
        "Our estimate learns what was available from the steps that had no limit. The figure by reference is ONS's "
        "reference generation less the real one, where positive, in limited steps, as the market quotes it. "
        "Neither is a settlement of compensation."
    )
    fleet, week = losses.of_sites(_in_fleet(run)), weekly_shares(totals[0], totals[1], local)
    return [
        Section("Summary", [Text(headline(run)), explanation, picture(fleet, week), month_table(fleet)]),
        Section("Sites", [*_map(run), site_table(run)]),
        _model(run),
        *context.compute.map("Plotting", _site_section, sites),
    ]
