"""The page of a calibration of monthly transfer functions."""

import numpy as np
import xarray as xr

from windscen.inputs.runs import site_codes
from windscen.models.monthly.transfer import Line
from windscen.reports.language.phrases import Number, Words, joined, number, percent, say
from windscen.reports.parts import axes
from windscen.reports.parts.blocks import Cell, Colouring, KeyFigure, Page, Plots, Section, Table, Text, View
from windscen.reports.parts.charts import BLUE, GREY, INK, PALETTE, Axis, Chart, Series, centres, colour_of
from windscen.reports.parts.context import Context, Kind, known_mean
from windscen.reports.parts.places import each_site, site_place
from windscen.studies.monthly.ftm import line_of

_MOST_WITHOUT_HISTOGRAMS = 8
_MOST_HOURS_DRAWN = 1500  # of a site, over all its years
_PER_UNIT = Axis(say("Power (p.u. of capacity)"))


def _dots(year: str, colour: str, wind: np.ndarray, power: np.ndarray) -> Series:
    known = np.isfinite(wind + power)
    return Series(year, wind[known], power[known], colour, "dots", 6 if known.sum() < 100 else 4, 0.6)


def _pooled_lines(site: xr.Dataset, wind: np.ndarray) -> list[Series]:
    ends = np.array([np.nanmin(wind), np.nanmax(wind)])
    lines = [Series(say("Pooled line"), ends, Line(float(site["intercept"]), float(site["slope"]))(ends), INK)]
    if site["break_speed"].notnull():
        corners = np.insert(ends, 1, float(site["break_speed"]))
        lines.append(Series(say("Bent line"), corners, line_of(site)(corners), INK, "dashes"))
    if "change" in site and site["change"].notnull():
        previous = Line(float(site["previous_intercept"]), float(site["previous_slope"]))
        lines.append(Series(say("Last calibration"), ends, previous(ends), GREY, "dashes"))
    return lines


def _plots(site: xr.Dataset) -> Plots:
    wind, hourly, monthly, pooled = site["monthly_wind_speed"].to_numpy(), [], [], []
    step = int(site["hourly_power_mw"].count()) // _MOST_HOURS_DRAWN + 1
    for place, year in enumerate(map(str, site["year"].to_numpy())):
        own, colour = site.isel(year=place), colour_of(place)
        speeds, hours, months = (
            own[name].to_numpy() for name in ("hourly_wind_speed", "hourly_power_mw", "monthly_power_mw")
        )
        if np.isfinite(hours).any():
            hourly.append(_dots(year, colour, speeds[::step], hours[::step]))
        if len(seen := wind[np.isfinite(months)]):
            ends, line = np.array([seen.min(), seen.max()]), Line(float(own["intercept_mw"]), float(own["slope_mw"]))
            monthly.append(_dots(year, colour, wind, months))
            monthly.append(Series(say("Line of {year}", year=year), ends, line(ends), colour, size=1, legend=year))
            pooled.append(_dots(year, colour, wind, months / own["monthly_capacity_mw"].to_numpy()))
    charts = [
        Chart(say("All years pooled"), axes.MEAN_WIND, _PER_UNIT, [*pooled, *_pooled_lines(site, wind)]),
        Chart(say("Year by year"), axes.MEAN_WIND, axes.MEAN_POWER, monthly),
    ]
    if hourly:
        charts.append(Chart(say("A sample of hours"), axes.WIND, Axis(say("Power (MW)")), hourly))
    return Plots(charts, say("Probabilistic power curves: a point for each month, and a colour for each year."))


def _view(site: xr.Dataset) -> View:
    def row(label: Words, own: xr.Dataset, names: tuple[str, ...], digits: int) -> list[Cell]:
        return [label, *(number(own[name], digits) for name in names[:2]), number(own[names[2]], 3)]

    rows = [
        row(f"{year}, MW", site.sel(year=year), ("intercept_mw", "slope_mw", "r2_year"), 2)
        for year in site["year"].to_numpy()
    ]
    rows.append(row(say("Pooled, p.u. of capacity"), site, ("intercept", "slope", "r2"), 4))
    rows.append(row(say("Pooled, p.u. of mean production"), site, ("intercept_mean", "slope_mean", "r2_mean"), 4))
    if site["break_speed"].notnull():
        bend = {"speed": float(site["break_speed"]), "slope": float(site["slope_above"])}
        label = say("Bent at {speed:.2f} m/s to slope {slope:.4f}, p.u. of capacity", **bend)
        rows.append(row(label, site, ("intercept_below", "slope_below", "r2_piecewise"), 4))
    header: list[Words] = [say("Line"), say("Intercept"), say("Slope (per m/s)"), "R²"]
    return View(site_place(site), [_plots(site), Table(header, rows)])


def _histogram(title: Words, label: Words, values: np.ndarray) -> Chart:
    counts, edges = np.histogram(values[np.isfinite(values)].round(4), 25)
    return Chart(title, Axis(label), Axis(say("Sites")), [Series(say("Sites"), centres(edges), counts, mark="bars")])


def _overview(run: xr.Dataset) -> Plots:
    codes = site_codes(run)
    ends = np.nanquantile(run["monthly_wind_speed"].to_numpy(), [0, 1], axis=1).T
    power = run["intercept"].to_numpy()[:, None] + run["slope"].to_numpy()[:, None] * ends
    lines = [Series(code, ends[row], power[row], colour_of(row)) for row, code in enumerate(codes[: len(PALETTE)])]
    if len(codes) > len(PALETTE):
        x, y = (np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan).ravel() for values in (ends, power))
        labels = [code for code in codes for _ in range(3)]  # two ends and a break
        lines = [Series(say("Pooled line"), x, y, BLUE, size=0.8, opacity=0.6, labels=labels)]
    charts = [Chart(say("Each site's line, over its own winds"), axes.MEAN_WIND, _PER_UNIT, lines)]
    if len(codes) > _MOST_WITHOUT_HISTOGRAMS:
        gap = say("Widest gap of a year (% of capacity)")
        charts.append(_histogram(say("Fit"), say("R² of the pooled line"), run["r2"].to_numpy()))
        charts.append(_histogram(say("Years"), gap, 100 * run["year_gap"].to_numpy()))
    return Plots(charts)


def _site_table(run: xr.Dataset, sites: list[xr.Dataset]) -> Table:
    columns: dict[str, tuple[Words, int]] = {
        "capacity_mw": (say("Capacity (MW)"), 1),
        "intercept": (say("Intercept (p.u.)"), 4),
        "slope": (say("Slope (p.u. per m/s)"), 4),
        "r2": ("R²", 3),
        "break_speed": (say("Bend (m/s)"), 2),
    }
    rows: list[list[Cell]] = [
        [
            site_place(site),
            *(number(site[name], digits) for name, (_, digits) in columns.items()),
            say("one year only") if site["r2_year"].count() < 2 else percent(site["year_gap"]),
            Number(float(site["same_line_p"]), ".2g"),
            percent(site.get("change", np.nan)),
        ]
        for site in sites
    ]
    since = say("This is the first calibration, so there is no change to show.")
    if "previous" in run.attrs:
        since = say("Change is against {run}.", run=run.attrs["previous"])
    meaning = say(
        "Gaps and changes are the furthest that two lines part over the usual winds, as a share of capacity. "
        "Judge whether the years share a line by their widest gap. Chow's p is given for the record: "
        "with many months it rejects even trivial differences."
    )
    header: list[Words] = [
        say("Site"),
        *(label for label, _ in columns.values()),
        say("Widest gap of a year"),
        say("Chow's p"),
    ]
    return Table([*header, say("Change")], rows, joined([meaning, since]))


def _page(context: Context) -> Page:
    run = context.small
    sites, r2, slope = each_site(run), run["r2"].to_series(), run["slope"].to_numpy()
    figures = [
        KeyFigure(say("Median R²"), number(r2.median(), 3)),
        KeyFigure(say("Mean slope"), number(known_mean(slope), 4), say("p.u. per m/s")),
    ]
    if len(sites) > 1 and r2.count():
        figures.insert(1, KeyFigure(say("Lowest R²: {site}", site=r2.idxmin()), number(r2.min(), 3)))
    colourings = [Colouring("R²", r2.to_numpy()), Colouring(say("Slope (p.u. per m/s)"), slope)]
    if "change" in run:
        figures.append(KeyFigure(say("Largest change"), percent(run["change"].max()), say("of capacity")))
        colourings.append(Colouring(say("Change (% of capacity)"), 100 * run["change"].to_numpy()))
    formula = say("Monthly power per unit of capacity is intercept + slope × monthly wind.")
    answer = say(
        "One more m/s of monthly wind gives {slope:.1%} of capacity more. "
        "At the median site, that straight line explains {r2:.1%} of the variance of monthly power.",
        slope=known_mean(slope),
        r2=r2.median(),
    )
    modelled = say("That power is computed from the wind, so this is no test against metered generation.")
    return Page(
        answer=joined([answer, modelled if run.attrs["method"] == "curves" else ""]),
        figures=figures,
        evidence=[Section(say("The lines"), [Text(formula), _overview(run)])],
        colourings=colourings,
        sites=_site_table(run, sites),
        views=list(map(_view, sites)),
        groups={group: [_overview(run.isel(site=rows))] for group, rows in context.groups.items()},
    )


KIND: Kind = Kind(say("Monthly transfer functions"), _page)
