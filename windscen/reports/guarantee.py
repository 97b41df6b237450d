"""The page of a physical guarantee."""

import numpy as np
import xarray as xr

from windscen.reports.language.phrases import MONTHS, Recorded, Words, joined, number, percent, say
from windscen.reports.parts import axes
from windscen.reports.parts.blocks import Block, Cell, Colouring, KeyFigure, Page, Plots, Section, Table, Text, View
from windscen.reports.parts.charts import BLUE, GREEN, GREY, INK, ORANGE, Axis, Chart, Series
from windscen.reports.parts.context import AVERAGE_MW, Context, Kind
from windscen.reports.parts.places import each_site, site_place

_MOST_YEARS_DRAWN = 45  # the last ones
_MOST_POINTS = 101  # of an exceedance curve
_COLUMNS: dict[str, Words] = {
    "capacity_mw": say("Capacity (MW)"),
    "p50_mw": "P50",
    "p90_mw": "P90",
    "guarantee_mw": say("Guarantee, regulatory"),
    "p90_uncertain_mw": say("P90, all uncertainty"),
    "guarantee_uncertain_mw": say("Guarantee, all uncertainty"),
}


def _exceedance(site: xr.Dataset) -> Chart:
    years = site["annual_mw"].dropna("year").to_numpy()
    chances = np.linspace(0, 1, min(len(years), _MOST_POINTS))
    series = [
        Series(say("The years"), 100 * chances, np.quantile(years, 1 - chances), BLUE, "line+dots"),
        Series(say("With all uncertainty"), site["level"], site["exceedance_uncertain_mw"], GREEN, "line+dots"),
    ]
    return Chart(say("Yearly production"), axes.EXCEEDED, axes.MEAN_POWER, series)


def _seasons(site: xr.Dataset) -> Chart:
    drawn, months = site["monthly_mw"].dropna("year", how="all")[-_MOST_YEARS_DRAWN:], np.arange(12)
    series = [
        Series(str(year), months, values, GREY, size=0.6, opacity=0.6, legend=say("The years"))
        for year, values in zip(drawn["year"].to_numpy(), drawn.to_numpy(), strict=True)
    ]
    series += [
        Series(f"P{level}", months, site["monthly_exceedance_mw"].sel(level=level), colour, size=2.4)
        for level, colour in ((50, BLUE), (90, ORANGE))
    ]
    return Chart(say("Monthly production, year on year"), axes.MONTH_OF_YEAR, axes.MEAN_POWER, series)


def _delivery(site: xr.Dataset, certified: float | None) -> Chart:
    years = site["delivered_mw"].dropna("year")[-_MOST_YEARS_DRAWN:].to_series()
    series = [
        Series(say("Delivery"), years.index, years, BLUE, "line+dots", 1),
        Series(say("Guarantee"), years.index, np.full(len(years), site["guarantee_mw"]), ORANGE),
    ]
    if certified is not None:
        series.append(Series(say("Certified"), years.index, np.full(len(years), certified), INK, "dashes"))
    return Chart(say("Delivery"), Axis(say("Year, or scenario")), axes.MEAN_POWER, series)


def _against_certified(site: xr.Dataset, certified: float) -> Text:
    delivered, own = site["delivered_mw"].dropna("year"), float(site["guarantee_mw"])
    text = say(
        "The certified {certified:g} average MW is met in {met:,} of {count:,} years, "
        "and differs from this guarantee by {gap:.1%}.",
        certified=certified,
        met=int((delivered >= certified).sum()),
        count=len(delivered),
        gap=certified / own - 1 if own > 0 else np.nan,
    )
    return Text(text)


def _tables(site: xr.Dataset) -> list[Table]:
    def row(label: Words, values: xr.DataArray, digits: int = 2) -> list[Cell]:
        return [label, *(number(value, digits) for value in values.to_numpy())]

    levels = site["level"].to_numpy()
    years = [
        row(say("Empirical (average MW)"), site["exceedance_mw"]),
        row(say("Empirical (MWh in 8,760 h)"), site["exceedance_mwh"], 0),
        row(say("With all uncertainty (average MW)"), site["exceedance_uncertain_mw"]),
    ]
    shares: list[list[Cell]] = [
        [say("Deviation, of the energy"), *map(percent, site["uncertainty"].to_numpy())],
        [say("Share of the variance"), *map(percent, site["uncertainty_share"].to_numpy())],
    ]
    density: Words = Recorded(site["density_source"].item())
    if np.isfinite(site["air_density"]):
        density = say("{value:.3f} kg/m³ ({source})", value=float(site["air_density"]), source=density)
    sensitivity = say(
        "1% more wind gives {gain:.2f}% more energy. Air density: {density}.",
        gain=float(site["sensitivity"]),
        density=density,
    )
    months = [row(f"P{level}", site["monthly_exceedance_mw"].sel(level=level)) for level in levels]
    return [
        Table([say("Year"), *(f"P{level}" for level in levels)], years),
        Table(
            [say("Uncertainty"), *(Recorded(str(name)) for name in site["component"].to_numpy())], shares, sensitivity
        ),
        Table([AVERAGE_MW, *MONTHS], [*months, row(say("Guarantee"), site["monthly_guarantee_mw"])]),
    ]


def _view(site: xr.Dataset, certified: float | None) -> View:
    caption: Words = say(
        "Production is after wake and other losses. Delivery is also after unavailability and electrical losses."
    )
    if (count := int(site["annual_mw"].count())) > _MOST_YEARS_DRAWN:
        part = say(
            "Months and delivery are drawn for the last {shown} of {count:,} years.",
            shown=_MOST_YEARS_DRAWN,
            count=count,
        )
        caption = joined([caption, part])
    blocks: list[Block] = [Plots([_exceedance(site), _seasons(site), _delivery(site, certified)], caption)]
    if certified is not None:
        blocks.append(_against_certified(site, certified))
    return View(site_place(site), [*blocks, *_tables(site)])


def _answer(context: Context, sums: dict[str, float]) -> Words:
    if len(context.places) > 1:
        return say(
            "These {count:,} sites' physical guarantees add up to {guarantee_mw:,.1f} average MW, "
            "or {guarantee_uncertain_mw:,.1f} with all uncertainty.",
            count=len(context.places),
            **sums,
        )
    return say(
        "{site} has a P90 of {p90_mw:,.1f} average MW, or {p90_uncertain_mw:,.1f} with all uncertainty, "
        "and a physical guarantee of {guarantee_mw:,.1f}.",
        site=context.places[0].title,
        **sums,
    )


def _page(context: Context) -> Page:
    run = context.small
    sites, sums = each_site(run), {name: float(run[name].sum()) for name in _COLUMNS}
    rows: list[list[Cell]] = [
        [site_place(site), number(site["annual_mw"].count(), 0), *(number(site[name], 2) for name in _COLUMNS)]
        for site in sites
    ]
    meaning = say(
        "P50 is the yearly production that half the years exceed, and P90 the one that nine in ten exceed. "
        "P90 and the regulatory guarantee take the years of run {run} as they are, and later years fall short of them "
        "more often than one in ten. The figures with all uncertainty also count these errors: {errors}. "
        "This is an estimate, not a certification.",
        run=run.attrs["parent"],
        errors=joined((Recorded(str(name)) for name in run["component"].to_numpy()[1:]), ", "),
    )
    texts = [Text(meaning)]
    if len(sites) > 1:
        caveat = say("The figures above are sums over the sites. Where bad years differ, their total's P90 is higher.")
        texts.append(Text(caveat))
    labels = {name: label for name, label in _COLUMNS.items() if name != "capacity_mw"}
    unit = AVERAGE_MW if len(sites) == 1 else say("average MW, sum of the sites")
    capacity = run["capacity_mw"].where(run["capacity_mw"] > 0)
    return Page(
        answer=_answer(context, sums),
        figures=[KeyFigure(label, number(sums[name]), unit) for name, label in labels.items()],
        evidence=[Section(say("How to read this"), texts)],
        colourings=[
            Colouring(say("P90 (% of capacity)"), (100 * run["p90_mw"] / capacity).to_numpy()),
            Colouring(say("P90 (average MW)"), run["p90_mw"].to_numpy()),
            Colouring(say("Guarantee (average MW)"), run["guarantee_mw"].to_numpy()),
        ],
        sites=Table([say("Site"), say("Whole years"), *_COLUMNS.values()], rows, say("Energy is in average MW.")),
        views=[_view(site, context.settings["certified"]) for site in sites],
    )


KIND: Kind = Kind(say("P90 and physical guarantee"), _page)
