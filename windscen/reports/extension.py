"""The page of a long-term extension: the fit, its scores beside the yardsticks, and the history."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windscen.reports.language.phrases import Moment, Recorded, Words, joined, number, percent, say
from windscen.reports.parts import axes
from windscen.reports.parts.blocks import Cell, Colouring, KeyFigure, Page, Plots, Table, View
from windscen.reports.parts.charts import BLUE, GREEN, INK, Axis, Chart, Series, centres
from windscen.reports.parts.context import Context, Kind, known_mean, local_times, per_site
from windscen.reports.parts.places import each_site, site_place
from windscen.store.runs.run_store import RunArray

_BEST, _MEASURED = "wind_speed", "observed_wind_speed"
_SERIES = {
    _BEST: (say("Best estimate"), BLUE),
    "wind_speed_with_residuals": (say("With residuals"), GREEN),
    _MEASURED: (say("Measured"), INK),
}
_LEAST_HOURS_IN_A_MONTH = 500


@dataclass(frozen=True)
class _Site:
    view: View
    long_term: float  # mean winds
    measured: float
    years: float


def _monthly(series: pd.Series) -> pd.Series:
    months = series.resample("MS")
    return months.mean().where(months.count() > _LEAST_HOURS_IN_A_MONTH)


def _plots(table: pd.DataFrame) -> Plots:
    both = table.dropna()
    days, edges = both.resample("D").mean().dropna(), np.arange(0, both.max(axis=None) + 1)
    months = {name: _monthly(table[name]) for name in (_BEST, _MEASURED)}
    history = [Series(_SERIES[name][0], own.index, own, _SERIES[name][1]) for name, own in months.items()]
    fit = Series(say("Day"), days[_MEASURED], days[_BEST], mark="dots", size=4, opacity=0.6)
    hours = [
        Series(label, centres(edges), np.histogram(both[name], edges, density=True)[0], colour, "steps")
        for name, (label, colour) in _SERIES.items()
    ]
    charts = [
        Chart(say("Monthly means"), axes.MONTH, axes.MEAN_WIND, history, wide=True),
        Chart(say("Daily means"), Axis(say("Measured (m/s)")), Axis(say("Best estimate (m/s)")), [fit], "diagonal"),
        Chart(say("Distribution of the hours"), axes.WIND, axes.DENSITY, hours),
    ]
    return Plots(
        charts, say("The best estimate varies less than the wind does; energy is computed with residuals restored.")
    )


def _by_step(label: Words, run: xr.Dataset) -> list[Words]:
    return [joined([label, Recorded(str(step))], ", ") for step in run["step"].to_numpy()]


def _score_tables(site: xr.Dataset) -> list[Table]:
    rows: list[list[Cell]] = [
        [
            say("{model} (used)", model=model) if model == site["site_method"].item() else model,
            say("out") if sample == "out" else say("in"),
            *(
                number(value, digits)
                for name, digits in (("r2", 3), ("mape", 1))
                for value in site[name].sel(model=model, sample=sample).to_numpy()
            ),
        ]
        for sample in site["sample"].to_numpy()[::-1]
        for model in map(str, site["model"].to_numpy())
    ]
    tables = [Table([say("Model"), say("Sample"), *_by_step("R²", site), *_by_step("MAPE (%)", site)], rows)]
    if "r2_aligned" in site and not site["r2_aligned"].equals(site["r2"]):
        aligned = site["r2_aligned"].sel(sample="out").to_pandas()
        rows = [[model, *(number(value, 3) for value in own)] for model, own in aligned.iterrows()]
        caption = say(
            "Like for like: out of sample with the mast's clock moved by {hours} h, as --align does. "
            "Without that, a model with lags gains from the clock alone.",
            hours=abs(site["clock_offset_h"].item()),
        )
        tables.append(Table([say("Model"), *_by_step(say("R² aligned"), site)], rows, caption))
    return tables


def _site(
    item: tuple[int, xr.Dataset, list[dict[str, Any]]], arrays: dict[str, RunArray], local: pd.DatetimeIndex
) -> _Site:
    row, site, ranking = item
    table = pd.DataFrame({name: array.read((row, 0))[0] for name, array in arrays.items()}, local)
    references = Table(
        [say("Reference"), say("Cross-validated RMSE (m/s)"), say("Years")],
        [[one["reference"], number(one["rmse"], 3), number(one["years"])] for one in ranking],
        say("References, the chosen one first."),
    )
    view = View(site_place(site), [_plots(table), *_score_tables(site), references])
    return _Site(view, known_mean(table[_BEST]), known_mean(table[_MEASURED]), table[_BEST].count() / 8766)


def _held_out(settings: dict[str, Any]) -> Words:
    start, end = (time and Moment(pd.Timestamp(time), "minute") for time in map(settings.get, ("test_from", "test_to")))
    if start and end:
        return say("R² is out of sample: on the measurements from {start} and before {end} UTC.", start=start, end=end)
    if start:
        return say("R² is out of sample: on the measurements from {start} UTC.", start=start)
    if end:
        return say("R² is out of sample: on the measurements before {end} UTC.", end=end)
    return say("R² is out of sample: on each sixth of the record, predicted from the rest.")


def _site_table(context: Context, sites: list[xr.Dataset], found: list[_Site], r2: np.ndarray) -> Table:
    rows: list[list[Cell]] = [
        [
            own.view.place,
            number(own.long_term, 2),
            site["reference"].item(),
            site["site_method"].item(),
            number(site["fitted_hours"] / 24, 0),
            number(site["correlation"], 3),
            number(site["clock_offset_h"], 0),
            *(number(value, 3) for value in scores),
            percent(site["regression_uncertainty"]),
        ]
        for site, own, scores in zip(sites, found, r2, strict=True)
    ]
    header: list[Words] = [say("Site"), say("Long-term wind (m/s)"), say("Reference"), say("Model"), say("Days fitted")]
    header += [say("Correlation"), say("Clock ahead by (h)"), *_by_step("R²", context.small)]
    return Table([*header, say("Uncertainty of the mean")], rows, _held_out(context.settings))


def _answer(found: list[_Site]) -> Words:
    if len(found) > 1:
        means = [site.long_term for site in found]
        return say(
            "Over the long term, these {count:,} sites have mean winds of {low:.2f} to {high:.2f} m/s.",
            count=len(found),
            low=min(means),
            high=max(means),
        )
    return say(
        "Over {years:.0f} years, the mean wind at {site} is {mean:.2f} m/s. "
        "Its own record averages {measured:.2f} m/s.",
        years=found[0].years,
        site=found[0].view.place.title,
        mean=found[0].long_term,
        measured=found[0].measured,
    )


def _page(context: Context) -> Page:
    run = context.small
    rankings, sites = json.loads(run.attrs["references"]), each_site(run.drop_vars("time"))
    items = [(row, site, rankings[site["site"].item()]) for row, site in enumerate(sites)]
    found = context.compute.map("Summarising", _site, items, context.arrays(*_SERIES), local_times(run))
    r2 = np.array([site["r2"].sel(model=site["site_method"].item(), sample="out").to_numpy() for site in sites])
    means, uncertainty = np.array([site.long_term for site in found]), run["regression_uncertainty"].to_numpy()
    hourly_r2 = say("Hourly R², out of sample")
    of_sites = say("mean of the sites") if len(found) > 1 else ""
    speed = joined(["m/s", of_sites], ", ")
    return Page(
        answer=_answer(found),
        figures=[
            KeyFigure(say("Long-term wind"), number(means.mean(), 2), speed),
            KeyFigure(say("Measured wind"), number(np.mean([site.measured for site in found]), 2), speed),
            KeyFigure(say("Uncertainty of the mean"), percent(known_mean(uncertainty)), of_sites),
            KeyFigure(hourly_r2, number(known_mean(r2[:, 0]), 2), of_sites),
        ],
        evidence=[],
        colourings=[
            Colouring(say("Long-term wind (m/s)"), means),
            Colouring(say("Uncertainty of the mean (%)"), 100 * uncertainty),
            Colouring(hourly_r2, r2[:, 0]),
        ],
        sites=_site_table(context, sites, found, r2),
        views=[site.view for site in found],
    )


KIND: Kind = Kind(say("Long-term history"), _page, per_site(0.12))
