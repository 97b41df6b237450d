"""The page of a `fit-power` run: what was learnt, beside the meter."""

import numpy as np
import pandas as pd
import xarray as xr

from windscen.models.power.screening import Use
from windscen.reports import metered_hours
from windscen.reports.language.phrases import Moment, Recorded, Words, joined, number, percent, say, signed_percent
from windscen.reports.metered_hours import SHARE_OF_CAPACITY, USES
from windscen.reports.parts import axes
from windscen.reports.parts.blocks import Block, Cell, Colouring, KeyFigure, Page, Plots, Section, Table, Text, View
from windscen.reports.parts.charts import BLUE, GREY, INK, Axis, Chart, Series, colour_of
from windscen.reports.parts.context import Context, Kind, known_mean, local_times, per_site
from windscen.reports.parts.places import each_site, site_place
from windscen.store.runs.run_store import RunArray

_SERIES = ("wind_speed", "capacity_factor", "capacity_factor_with_residuals", "observed_capacity_factor", "hour_use")
_SCORES = {
    "hourly_rmse": say("Hourly RMSE"),
    "monthly_rmse": say("Monthly RMSE"),
    "deviation_ratio": say("Deviation over the meter's"),
    "ramp_ratio": say("Ramps over the meter's"),
}
_POINTS_DRAWN = 1200


def summary_table(run: xr.Dataset) -> Table:
    rows: list[list[Cell]] = []
    for site in each_site(run):
        learnt, single, _ = site["hourly_rmse"].to_numpy()
        sample = say("later data") if site["tested"] else say("fitted data")
        rows.append(
            [
                site_place(site),
                Recorded(site["basis"].item()),
                percent(site["mean_capacity_factor"]),
                percent(site["uncertainty"]),
                "–" if site["energy_error"].isnull().all() else sample,
                signed_percent(site["energy_error"][0]),
                number(learnt / single if single else np.nan, 2),
                signed_percent(site["energy_error"][2]),
            ]
        )
    header = [say("Site"), say("Learnt from"), say("Capacity factor"), say("Uncertainty"), say("Scored on")]
    return Table([*header, say("Energy error"), say("RMSE / one curve's"), say("Own curve's error")], rows)


def _curve(hours: pd.DataFrame, curve: xr.DataArray) -> Chart:
    sound = hours[hours["is_sound"]]
    shown = sound[:: len(sound) // _POINTS_DRAWN + 1]
    usual = curve.sel(speed=slice(0, hours["wind_speed"].quantile(0.999) + 1)).mean("season")
    series = [
        Series(f"{hour:02}:00", usual["speed"], usual.sel(hour=hour), colour_of(place))
        for place, hour in enumerate((3, 9, 15, 21))
    ]
    if len(shown):
        metered = shown["wind_speed"], shown["observed_capacity_factor"]
        series.insert(0, Series(say("Metered hours"), *metered, GREY, "dots", 3, 0.5))
    return Chart(say("Learnt curve, by local hour"), Axis(say("Reanalysis wind (m/s)")), SHARE_OF_CAPACITY, series)


def _months(site: xr.Dataset, hours: pd.DataFrame) -> Chart:
    if "month" in site.dims and site["month_use"].notnull().any():
        months = site[["monthly_observed", "monthly_estimated", "month_use"]].to_dataframe()
        series = [Series(say("Best estimate"), months.index, months["monthly_estimated"], BLUE)]
        for use, (label, colour) in USES.items():
            if (own := months["monthly_observed"].where(months["month_use"] == use)).count():
                name = joined([say("Meter"), label], ": ")
                series.append(Series(name, months.index, own, INK if use == Use.FITTED else colour, "dots"))
    else:
        means = hours["capacity_factor"].resample("MS").mean()
        series = [Series(say("Best estimate"), means.index, means, BLUE)]
    return Chart(say("Monthly energy"), axes.MONTH, SHARE_OF_CAPACITY, series)


def _score_table(site: xr.Dataset) -> list[Table]:
    rows: list[list[Cell]] = [
        [Recorded(str(name)), signed_percent(own["energy_error"]), *(number(own[score], 3) for score in _SCORES)]
        for name in site["estimate"].to_numpy()
        if (own := site.sel(estimate=name))["energy_error"].notnull()
    ]
    sample = say("Against the meter, on the fitted data, which flatters the fit.")
    if site["tested"]:
        sample = say("Against the meter, on data that the fit did not see.")
    caption = joined([sample, say("RMSE is in shares of capacity.")])
    return [Table([say("Estimate"), say("Energy error"), *_SCORES.values()], rows, caption)] if rows else []


def _view(item: tuple[int, xr.Dataset], arrays: dict[str, RunArray], local: pd.DatetimeIndex) -> View:
    row, site = item
    hours = pd.DataFrame({name: arrays[name].read((row, 0))[0] for name in _SERIES}, local).dropna(subset="wind_speed")
    hours["is_sound"] = hours["hour_use"].isin([Use.FITTED, Use.TESTED])
    axis_names = ("season", "hour", "speed")
    curve = xr.DataArray(arrays["curve"].read((row, 0, 0, 0))[0], {name: site[name] for name in axis_names}, axis_names)
    caption = say("Months compare the same hours of the meter and the estimate.")
    blocks: list[Block] = [Plots([_curve(hours, curve), _months(site, hours)], caption), *_score_table(site)]
    if lenders := site["borrowed_from"].item():
        loan = say("Its hourly residuals are borrowed, above all from {sites}.", sites=lenders)
        if site["basis"].item() == "neighbours":
            loan = say("Its power is borrowed, above all from {sites}.", sites=lenders)
        blocks.insert(0, Text(loan))
    return View(site_place(site), [*blocks, *metered_hours.blocks(hours)])


def _changes(sites: list[xr.Dataset]) -> list[Section]:
    changed = [site for site in sites if site["change"].notnull()]
    rows: list[list[Cell]] = [
        [
            site_place(site),
            percent(site["mean_capacity_factor"] - site["change"]),
            percent(site["mean_capacity_factor"]),
            signed_percent(site["change"]),
        ]
        for site in sorted(changed, key=lambda site: -abs(site["change"].item()))
    ]
    header = [say("Site"), say("Before"), say("Now"), say("Change")]
    table = Table(header, rows, say("Capacity factor, against each site's last fit."))
    return [Section(say("Changes"), [table])] if rows else []


def _later_errors(run: xr.Dataset) -> xr.DataArray:
    return run["energy_error"].where(run["tested"] > 0)


def _opening(run: xr.Dataset) -> tuple[Words, list[KeyFigure]]:
    """Only an error on data that the fit did not see is evidence, so no other is put at the top."""
    factor = float(run["mean_capacity_factor"].weighted(run["capacity_mw"].fillna(0)).mean())
    factor = factor if np.isfinite(factor) else float(run["mean_capacity_factor"].mean())
    answer = say("Before cuts, the long-term capacity factor is {factor:.1%}.", factor=factor)
    figures = [
        KeyFigure(say("Capacity factor"), percent(factor)),
        KeyFigure(say("Uncertainty at a site"), percent(known_mean(run["uncertainty"].to_numpy()))),
    ]
    errors = abs(_later_errors(run))
    learnt, _, own_curve = errors.mean("site").to_numpy()
    if np.isnan(learnt):
        untested = say("It has not been tested on later generation, which takes --test-from and data after it.")
        return joined([answer, untested]), figures
    figures.append(KeyFigure(say("Energy error on later data"), percent(learnt)))
    if errors.isel(estimate=2).count() == errors.isel(estimate=0).count():  # else they are means of different sites
        figures.append(KeyFigure(say("Own curve's error"), percent(own_curve)))
    tested = say("On later generation, it missed a site's energy by {error:.1%} on average.", error=learnt)
    return joined([answer, tested]), figures


def _page(context: Context) -> Page:
    run = context.small.drop_vars("time")
    sites, held_out = each_site(run), say("Nothing was held out.")
    if test_from := context.settings["test_from"]:
        start = Moment(pd.Timestamp(test_from), "minute")
        held_out = say("Generation from {start} UTC on was held out of the fit.", start=start)
    meaning = say(
        "The capacity factor is the mean available power over the whole reanalysis, before any curtailment. "
        "Its uncertainty is one standard deviation, as a share of it."
    )
    arrays, (answer, figures) = context.arrays(*_SERIES, "curve"), _opening(run)
    return Page(
        answer=answer,
        figures=figures,
        evidence=[Section(say("How to read this"), [Text(joined([meaning, held_out]))])],
        colourings=[
            Colouring(say("Capacity factor (%)"), 100 * run["mean_capacity_factor"].to_numpy()),
            Colouring(say("Uncertainty (%)"), 100 * run["uncertainty"].to_numpy()),
            Colouring(say("Energy error on later data (%)"), 100 * _later_errors(run).isel(estimate=0).to_numpy()),
        ],
        sites=summary_table(run),
        views=context.compute.map("Summarising", _view, list(enumerate(sites)), arrays, local_times(context.small)),
        details=_changes(sites),
    )


KIND: Kind = Kind(say("Power learnt from generation"), _page, per_site(0.12))
