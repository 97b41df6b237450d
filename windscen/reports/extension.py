"""The page of a long-term extension: the fit, its scores beside the yardsticks, and the history."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windscen.reports.parts.blocks import BLUE, GREEN, GREY, INK, Picture, Section, Table, Text, number, panels, percent
from windscen.reports.parts.context import Context, local_times, site_title
from windscen.reports.parts.fans import date_axis
from windscen.store.runs.run_store import RunArray

TITLE = "Long-term history"
SECONDS_PER_SITE = 0.6
_SERIES = ("wind_speed", "wind_speed_with_residuals", "observed_wind_speed")


def _monthly(series: pd.Series) -> pd.Series:
    months = series.resample("MS")
    return months.mean().where(months.count() > 500)


def _picture(table: pd.DataFrame) -> Picture:
    best, _, measured = (table[name] for name in _SERIES)
    both, picture = (
        table.dropna(),
        Picture("The best estimate varies less than the wind does; energy is computed with residuals restored."),
    )
    with panels(picture, 1, 3, 3.0, widths=(2.2, 1, 1)) as (history, fit, spread):
        history.plot(_monthly(best), color=BLUE, linewidth=0.9, label="extended")
        history.plot(_monthly(measured), color=INK, linewidth=1.3, label="measured")
        history.set(title="Monthly means", ylabel="Wind speed (m/s)")
        history.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)
        date_axis(history, "Year")
        days = both.resample("D").mean()
        fit.plot(days[_SERIES[2]], days[_SERIES[0]], ".", color=BLUE, markersize=2.5)
        fit.axline((both[_SERIES[2]].mean(),) * 2, slope=1, color=GREY, linewidth=0.8)
        fit.set(title="Daily means", xlabel="Measured (m/s)", ylabel="Best estimate (m/s)")
        for name, colour, label in zip(
            _SERIES, (BLUE, GREEN, INK), ("best estimate", "with residuals", "measured"), strict=True
        ):
            spread.stairs(
                *np.histogram(both[name], np.arange(0, both.max(axis=None) + 1), density=True),
                color=colour,
                label=label,
            )
        spread.set(title="Hours", xlabel="Wind speed (m/s)", ylabel="Density (s/m)")
        spread.set_ylim(top=1.45 * spread.get_ylim()[1])
        spread.legend()
    return picture


def _site(
    item: tuple[int, xr.Dataset, list[dict[str, Any]]], arrays: dict[str, RunArray], local: pd.DatetimeIndex
) -> Section:
    row, site, ranking = item
    table = pd.DataFrame({name: array.read((row, 0))[0] for name, array in arrays.items()}, local)
    steps, samples = site["step"].to_numpy(), site["sample"].to_numpy()
    scores = [
        [f"{model}{' (used)' * (model == site['site_method'].item())}", sample]
        + [
            number(value, digits)
            for name, digits in (("r2", 3), ("mape", 1))
            for value in site[name].sel(model=model, sample=sample).to_numpy()
        ]
        for sample in samples[::-1]
        for model in site["model"].to_numpy()
    ]
    header = ["Model", "Sample", *(f"R², {step}" for step in steps), *(f"MAPE (%), {step}" for step in steps)]
    references = [[one["reference"], number(one["rmse"], 3), number(one["years"])] for one in ranking]
    tables = [
        Table(header, scores),
        Table(["Reference", "Cross-validated RMSE (m/s)", "Years"], references, "References, the chosen one first"),
    ]
    if "r2_aligned" in site and not site["r2_aligned"].equals(site["r2"]):
        aligned = site["r2_aligned"].sel(sample="out").to_pandas()
        rows = [[model, *(number(value, 3) for value in own)] for model, own in aligned.iterrows()]
        caption = (
            f"Like for like: out of sample with the mast's clock moved by {abs(site['clock_offset_h'].item())} h, as "
            "--align does. Without that, a model with lags gains from the clock alone."
        )
        tables.insert(1, Table(["Model", *(f"R² aligned, {step}" for step in steps)], rows, caption))
    return Section(site_title(site), [_picture(table), *tables], site=True)


def sections(context: Context) -> list[Section]:
    run = context.small
    rankings, settings = json.loads(run.attrs["references"]), json.loads(run.attrs["settings"])
    sites = [run.drop_vars("time").isel(site=row) for row in range(run.sizes["site"])]
    rows = [
        [
            site_title(site),
            site["reference"].item(),
            site["site_method"].item(),
            number(site["fitted_hours"].item() / 24, 0),
        ]
        + [number(site["correlation"].item(), 3), site["clock_offset_h"].item()]
        + [number(value, 3) for value in site["r2"].sel(model=site["site_method"].item(), sample="out").to_numpy()]
        + [percent(site["regression_uncertainty"].item())]
        for site in sites
    ]
    header = [
        "Site",
        "Reference",
        "Model",
        "Days fitted",
        "Correlation",
        "Clock ahead by (h)",
        "R², hourly",
        "R², daily",
        "R², monthly",
        "Uncertainty of the mean",
    ]
    ends = {"from": settings["test_from"], "before": settings.get("test_to")}
    period = " and ".join(f"{word} {time} UTC" for word, time in ends.items() if time)
    held_out = f"the measurements {period}" if period else "each sixth of the record, predicted from the rest"
    items = [(row, site, rankings[site["site"].item()]) for row, site in enumerate(sites)]
    pages = context.compute.map("Plotting", _site, items, context.arrays(*_SERIES), local_times(run))
    return [Section("Summary", [Text(f"R² is out of sample: on {held_out}."), Table(header, rows)]), *pages]
