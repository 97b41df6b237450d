"""The page of a curtailment run: how much was lost, when, why, and beside the neighbours."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from windscen.reports.blocks import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    Block,
    Picture,
    Section,
    Table,
    Text,
    number,
    panels,
    percent,
)
from windscen.reports.context import Context, local_times, site_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE = "Curtailment"
SECONDS_PER_SITE = 0.3
_REASONS = {"ENE": ("surplus energy", ORANGE), "CNF": ("reliability", BLUE), "REL": ("grid outage", GREEN)}
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_NEIGHBOURS = 5
_MONTH_LABELS = 6
_KM_PER_DEGREE = 111.2
_SUMS = ["lost_mwh", "lost_by_reference_mwh", "lost_by_origin_mwh", "generated_mwh", "metered_hours", "limited_hours"]
_SCORES = {
    "test_hourly_crps": ("CRPS of each site's hourly loss, as a share of available power", percent),
    "test_brier": ("Brier score of whether a site's hour is cut", lambda value: number(value, 3)),
    "test_fleet_daily_rmse": ("RMSE of the fleet's daily loss (average MW)", number),
}


def _fleet(run: xr.Dataset) -> xr.Dataset:
    return run[_SUMS].isel(site=run["in_fleet"].to_numpy() == 1).sum("site", min_count=1)


def _share(accounts: xr.Dataset) -> float:
    lost = float(accounts["lost_mwh"].sum())
    available = lost + float(accounts["generated_mwh"].sum())
    return lost / available if available > 0 else np.nan


def _mwh(energy: xr.DataArray) -> str:
    return number(float(energy.sum(min_count=1)), 0)


def _reason_label(code: str) -> str:
    return f"{code} {_REASONS[code][0]}" if code in _REASONS else code


def _occurring(accounts: xr.Dataset) -> list[str]:
    """The reasons under which anything was lost, the largest first."""
    lost = accounts["lost_mwh"].sum("month").to_series().sort_values(ascending=False)
    return [str(code) for code in lost.index[lost > 0]]


def headline(run: xr.Dataset) -> str:
    fleet, local = _fleet(run), local_times(run)
    text = (
        f"From {local[0]:%Y-%m-%d} to {local[-1]:%Y-%m-%d}, limits took {_mwh(fleet['lost_mwh'])} MWh, "
        f"{percent(_share(fleet))} of the available energy."
    )
    if fleet["lost_by_reference_mwh"].notnull().any():
        text += f" By ONS's reference it is {_mwh(fleet['lost_by_reference_mwh'])} MWh."
    return text


def _sites(run: xr.Dataset) -> list[xr.Dataset]:
    accounts = run[[*_SUMS, "share_lost"]].load()
    return [accounts.isel(site=row) for row in range(run.sizes["site"])]


def site_table(run: xr.Dataset) -> Table:
    """The largest loss first."""
    rows = [
        [
            site_title(site),
            _mwh(site["lost_mwh"]),
            percent(_share(site)),
            _mwh(site["lost_by_reference_mwh"]),
            percent(float(site["limited_hours"].sum() / site["metered_hours"].sum()), 0),
            "".join(_occurring(site)[:1]),
        ]
        for site in sorted(_sites(run), key=lambda site: -float(site["lost_mwh"].sum()))
    ]
    return Table(["Site", "Lost (MWh)", "Of available", "By reference (MWh)", "Time limited", "Main reason"], rows)


def _month_table(accounts: xr.Dataset) -> Table:
    reasons, rows = _occurring(accounts), []
    months = [(f"{month:%Y-%m}", accounts.sel(month=month)) for month in accounts.indexes["month"]]
    for label, own in [("All", accounts), *months]:
        if own["generated_mwh"].notnull().any():
            energies = [own["generated_mwh"], own["lost_mwh"], own["lost_by_reference_mwh"]]
            energies += [own["lost_mwh"].sel(reason=code) for code in reasons]
            rows.append([label, percent(_share(own)), *map(_mwh, energies)])
    header = ["Month", "Share lost", "Generated", "Lost", "Lost by reference", *map(_reason_label, reasons)]
    origins = accounts["lost_by_origin_mwh"].sum("month").to_series()
    caption = "Energy in MWh."
    if (stated := origins["LOC"] + origins["SIS"]) > 0:
        local = percent(origins["LOC"] / stated, 0)
        caption += f" Local limits (LOC) caused {local} of the loss, and the system's (SIS) the rest."
    return Table(header, rows, caption)


def _draw_months(panel: "Axes", accounts: xr.Dataset) -> None:
    months, below = accounts.indexes["month"], np.zeros(accounts.sizes["month"])
    places = np.arange(len(months))
    for code in _occurring(accounts):
        lost = np.nan_to_num(accounts["lost_mwh"].sel(reason=code).to_numpy()) / 1000
        colour = _REASONS[code][1] if code in _REASONS else PALETTE[3]
        panel.bar(places, lost, bottom=below, color=colour, label=_reason_label(code))
        below += lost
    by_reference = accounts["lost_by_reference_mwh"].sum("reason", min_count=1) / 1000
    if by_reference.notnull().any():
        panel.plot(places, by_reference, "_", color=INK, markersize=9, markeredgewidth=1.5, label="by ONS's reference")
    step = -(-len(months) // _MONTH_LABELS)
    panel.set_xticks(places[::step], months[::step].strftime("%Y-%m"))
    panel.set(title="Lost by month and reason", ylabel="GWh", ylim=(0, 1.3 * max(panel.dataLim.ymax, 1e-3)))
    if panel.get_legend_handles_labels()[0]:
        panel.legend(loc="upper left", ncols=2)


def _weekly_shares(available: np.ndarray, lost: np.ndarray, local: pd.DatetimeIndex) -> np.ndarray:
    """(weekday, hour), in percent."""
    cell = local.day_of_week * 24 + local.hour
    lost_sums, sums = (np.bincount(cell, np.nan_to_num(values), 7 * 24) for values in (lost, available))
    return (100 * lost_sums / np.where(sums > 0, sums, np.nan)).reshape(7, 24)


def _picture(accounts: xr.Dataset, week: np.ndarray) -> Picture:
    picture = Picture("Bars and colours are by our estimate of what was available.")
    with panels(picture, 1, 2, widths=(3, 2)) as (months, hours):
        _draw_months(months, accounts)
        image = hours.imshow(week, aspect="auto", cmap="Oranges", vmin=0, extent=(0, 24, 6.5, -0.5))
        hours.set(title="Share lost (%)", xlabel="Local hour", xticks=range(0, 25, 6))
        hours.set_yticks(range(7), _WEEKDAYS)
        hours.grid(visible=False)
        hours.figure.colorbar(image, ax=hours)
    return picture


def _neighbours(run: xr.Dataset, sites: list[xr.Dataset], row: int) -> list[Block]:
    """The nearest sites, or without coordinates the others of its submarket, over the months that both have."""
    site, others = sites[row], (np.arange(len(sites)) != row) & (run["in_fleet"].to_numpy() == 1)
    latitude, longitude = run["latitude"].to_numpy(), run["longitude"].to_numpy()
    east = (longitude - longitude[row]) * np.cos(np.radians(latitude[row]))
    distance = np.where(others, _KM_PER_DEGREE * np.hypot(latitude - latitude[row], east), np.nan)
    metered = run["generated_mwh"].notnull().to_numpy()
    distance[~(metered & metered[row]).any(1)] = np.nan
    compared = [
        (site_title(sites[other]), distance[other], sites[other])
        for other in np.argsort(distance)[:_NEIGHBOURS]
        if not np.isnan(distance[other])
    ]
    submarket = site["site_submarket"].item()
    if (peers := others & (run["site_submarket"].to_numpy() == submarket)).any():
        total = run[_SUMS].isel(site=peers).sum("site", min_count=1)
        compared.append((f"The rest of {submarket or 'the fleet'}", np.nan, total))
    rows = []
    for label, kilometres, other in compared:
        both = metered[row] & other["generated_mwh"].notnull().to_numpy()
        shares = [percent(_share(one.isel(month=both))) for one in (other, site)]
        rows.append([label, number(kilometres, 0), *shares, "".join(_occurring(other)[:1])])
    header = ["Neighbour", "Distance (km)", "Its share lost", "This site's, in the same months", "Its main reason"]
    return [Table(header, rows)] if rows else []


def _site(item: tuple[xr.Dataset, np.ndarray, list[Block]]) -> Section:
    site, week, neighbours = item
    text = f"It lost {_mwh(site['lost_mwh'])} MWh, {percent(_share(site))} of its available energy."
    if guides := site["guides"].item():
        text += f" What was available is estimated from: {guides}."
    if not site["in_fleet"]:
        text += " Its conjunto is in this run too, so it is left out of the totals."
    return Section(site_title(site), [Text(text), _picture(site, week), *neighbours, _month_table(site)], site=True)


def _map(run: xr.Dataset) -> list[Block]:
    placed = run[["share_lost"]].isel(site=run["latitude"].notnull().to_numpy())
    if placed.sizes["site"] <= _NEIGHBOURS:
        return []
    picture = Picture("Each dot is a site, over the months that it has.")
    with panels(picture, 1, 2, height=4.2) as (places, ranked):
        dots = places.scatter(
            placed["longitude"], placed["latitude"], c=100 * placed["share_lost"], cmap="Oranges", edgecolors=GREY
        )
        places.set(title="Share lost (%)", xlabel="Longitude", ylabel="Latitude")
        places.set_aspect("equal", "datalim")
        places.figure.colorbar(dots, ax=places)
        ranked.plot(np.arange(run.sizes["site"]) + 1, -np.sort(-100 * run["share_lost"]), ".", color=ORANGE)
        ranked.set(title="Sites in order of their share lost", xlabel="Rank", ylabel="%", ylim=(0, None))
    return [picture]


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
    arrays, sites = context.arrays("available_mw", "lost_mw").values(), _sites(run)
    items, totals = [], np.zeros((2, len(local)))
    for row, site in enumerate(sites):
        available, lost = (array.read((row, 0))[0] for array in arrays)
        items.append((site, _weekly_shares(available, lost, local), _neighbours(run, sites, row)))
        if site["in_fleet"]:
            totals += np.nan_to_num([available, lost])
    explanation = Text(
        "Our estimate learns what was available from the steps that had no limit. The figure by reference is ONS's "
        "reference generation less the real one, where positive, in limited steps, as the market quotes it. "
        "Neither is a settlement of compensation."
    )
    fleet = _fleet(run)
    summary: list[Block] = [
        Text(headline(run)),
        explanation,
        _picture(fleet, _weekly_shares(totals[0], totals[1], local)),
    ]
    return [
        Section("Summary", [*summary, _month_table(fleet)]),
        Section("Sites", [*_map(run), site_table(run)]),
        _model(run),
        *context.compute.map("Plotting", _site, items),
    ]
