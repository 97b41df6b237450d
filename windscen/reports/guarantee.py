"""The page of a physical guarantee."""

import json

import numpy as np
import xarray as xr

from windscen.models.common.calendar import MONTH_NAMES
from windscen.reports.parts.blocks import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    Block,
    Picture,
    Section,
    Table,
    Text,
    number,
    panels,
    percent,
)
from windscen.reports.parts.context import Context, site_title

TITLE = "P90 and physical guarantee"
SECONDS_PER_SITE = 0.25
_MOST_YEARS_DRAWN = 60


def _picture(site: xr.Dataset, certified: float | None) -> Picture:
    picture = Picture(
        "Production is after wake and other losses. Delivery is also after unavailability and electrical losses."
    )
    with panels(picture, 1, 3, 3.3) as (stacked, curve, years):
        stacked.plot(site["monthly_mw"][:_MOST_YEARS_DRAWN].T, color=GREY, linewidth=0.5, alpha=0.6)
        for level, colour in ((50, BLUE), (90, ORANGE)):
            stacked.plot(site["monthly_exceedance_mw"].sel(level=level), color=colour, linewidth=2, label=f"P{level}")
        stacked.set(
            title="Monthly production, year on year", xlabel="Month", ylabel="Average power (MW)", ylim=(0, None)
        )
        stacked.set_xticks(range(0, 12, 3), MONTH_NAMES[::3])
        ordered = np.sort(site["annual_mw"].dropna("year"))[::-1]
        curve.plot(
            np.linspace(0, 100, len(ordered)),
            ordered,
            ".-" if len(ordered) < 100 else "-",
            color=BLUE,
            label="the years",
        )
        curve.plot(
            site["level"],
            site["exceedance_uncertain_mw"],
            "s--",
            color=GREEN,
            markersize=4,
            label="with all uncertainty",
        )
        curve.set(title="Exceedance", xlabel="Probability of exceeding (%)", ylabel="Yearly production (MW)")
        years.plot(site["delivered_mw"][:_MOST_YEARS_DRAWN].dropna("year").to_series(), ".-", color=BLUE, linewidth=0.8)
        years.axhline(float(site["guarantee_mw"]), color=ORANGE, label="guarantee")
        if certified is not None:
            years.axhline(certified, color=INK, linestyle="--", label="certified")
        years.set(title="Delivery", xlabel="Year, or scenario", ylabel="Average power (MW)")
        years.locator_params("x", integer=True, nbins=5)
        low, high = years.get_ylim()
        years.set_ylim(top=high + 0.15 * (high - low))  # room for the legend, clear of the level lines
        years.legend(loc="upper center", ncols=2)
        for panel in (stacked, curve):
            panel.legend()
    return picture


def _site(site: xr.Dataset, certified: float | None) -> Section:
    def row(label: str, values: xr.DataArray, digits: int = 2) -> list[str]:
        return [label, *(number(value, digits) for value in values.to_numpy())]

    levels = [
        row("Empirical (MW)", site["exceedance_mw"]),
        row("Empirical (MWh in 8,760 h)", site["exceedance_mwh"], 0),
    ]
    levels.append(row("With all uncertainty (MW)", site["exceedance_uncertain_mw"]))
    months = [row(f"P{level}", site["monthly_exceedance_mw"].sel(level=level)) for level in site["level"].to_numpy()]
    shares = [
        [label, *map(percent, site[name].to_numpy())]
        for label, name in (("Deviation, of the energy", "uncertainty"), ("Share of the variance", "uncertainty_share"))
    ]
    density = f"Air density: {number(float(site['air_density']), 3, ' kg/m³')} ({site['density_source'].item()})."
    blocks: list[Block] = [
        _picture(site, certified),
        Table(["Year", *(f"P{level}" for level in site["level"].to_numpy())], levels),
        Table(
            ["Uncertainty", *site["component"].to_numpy()],
            shares,
            f"1% more wind gives {float(site['sensitivity']):.2f}% more energy. {density}",
        ),
        Table(["Average MW", *MONTH_NAMES], [*months, row("Guarantee", site["monthly_guarantee_mw"])]),
    ]
    if certified is not None:
        delivered = site["delivered_mw"].dropna("year")
        gap = number(100 * (certified / float(site["guarantee_mw"]) - 1)) if site["guarantee_mw"] > 0 else "–"
        blocks.insert(
            1,
            Text(
                f"The certified {certified:g} MW is met in {int((delivered >= certified).sum()):,} of "
                f"{len(delivered):,} years, and differs from this guarantee by {gap}%."
            ),
        )
    return Section(site_title(site), blocks, site=True)


def sections(context: Context) -> list[Section]:
    run = context.small
    sites = [run.isel(site=row) for row in range(run.sizes["site"])]
    columns = {"capacity_mw": "Capacity", "p50_mw": "P50", "p90_mw": "P90", "guarantee_mw": "Guarantee, regulatory"}
    columns |= {"p90_uncertain_mw": "P90, all uncertainty", "guarantee_uncertain_mw": "Guarantee, all uncertainty"}
    rows = [
        [site_title(site), int(site["annual_mw"].count()), *(number(float(site[name]), 2) for name in columns)]
        for site in sites
    ]
    explanation = Text(
        f"From run {run.attrs['parent']}, in average MW. P90 and the regulatory guarantee take the years as they are, "
        "and later years fall short of them more often than one in ten. The figures with all uncertainty also count "
        f"these errors: {', '.join(run['component'].to_numpy()[1:])}. This is an estimate, not a certification."
    )
    pages = context.compute.map("Plotting", _site, sites, json.loads(run.attrs["settings"])["certified"])
    return [Section("Summary", [explanation, Table(["Site", "Whole years", *columns.values()], rows)]), *pages]
