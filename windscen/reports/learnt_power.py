"""The page of a `fit-power` run: what was learnt, beside the meter."""

import json
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from windscen.models.power.screening import Use
from windscen.reports.parts.blocks import (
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
from windscen.reports.parts.context import Context, local_times, site_title
from windscen.reports.parts.fans import date_axis
from windscen.store.runs.run_store import RunArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE = "Power learnt from generation"
SECONDS_PER_SITE = 0.7
_SERIES = ("wind_speed", "capacity_factor", "capacity_factor_with_residuals", "observed_capacity_factor", "hour_use")
_USES = {
    Use.FITTED: ("Fitted", BLUE),
    Use.TESTED: ("Held out for the test", GREEN),
    Use.LIMITED: ("Under a limit", ORANGE),
    Use.COMMISSIONING: ("Commissioning", PALETTE[3]),
    Use.OUTAGE: ("Outage", PALETTE[4]),
    Use.STUCK_METER: ("Stuck meter", PALETTE[5]),
    Use.ABOVE_CAPACITY: ("Above capacity", INK),
}
_LINES = {
    "observed_capacity_factor": ("meter", INK),
    "capacity_factor": ("best estimate", BLUE),
    "capacity_factor_with_residuals": ("with residuals", GREEN),
}
_SCORES = {
    "hourly_rmse": "Hourly RMSE",
    "monthly_rmse": "Monthly RMSE",
    "deviation_ratio": "Deviation over the meter's",
    "ramp_ratio": "Ramps over the meter's",
}
_POINTS_DRAWN = 2500
_PERIODS_LISTED = 8


def _signed(share: float) -> str:
    return f"{share:+z.1%}" if np.isfinite(share) else "–"


def summary_table(run: xr.Dataset) -> Table:
    rows = []
    for site in (run.isel(site=row) for row in range(run.sizes["site"])):
        learnt, single, _ = site["hourly_rmse"].to_numpy()
        sample = "later data" if site["tested"] else "fitted data"
        rows.append(
            [
                site_title(site),
                site["basis"].item(),
                percent(site["mean_capacity_factor"].item()),
                percent(site["uncertainty"].item()),
                "–" if site["energy_error"].isnull().all() else sample,
                _signed(site["energy_error"][0].item()),
                number(learnt / single, 2) if single else "–",
                _signed(site["energy_error"][2].item()),
            ]
        )
    header = ["Site", "Learnt from", "Capacity factor", "Uncertainty", "Scored on", "Energy error"]
    return Table([*header, "RMSE / one curve's", "Own curve's error"], rows)


def _draw_curve(axes: "Axes", hours: pd.DataFrame, sound: pd.DataFrame, curve: xr.DataArray) -> None:
    shown = sound[:: len(sound) // _POINTS_DRAWN + 1]
    axes.plot(shown["wind_speed"], shown["observed_capacity_factor"], ".", color=GREY, markersize=2, alpha=0.5)
    usual = curve.sel(speed=slice(0, hours["wind_speed"].quantile(0.999) + 1)).mean("season")
    for hour, colour in zip((3, 9, 15, 21), PALETTE, strict=False):
        axes.plot(usual["speed"], usual.sel(hour=hour), color=colour, label=f"{hour:02}:00")
    axes.set(title="Learnt curve, by local hour", xlabel="Reanalysis wind (m/s)", ylabel="Share of capacity")
    axes.legend(loc="upper left")


def _draw_months(axes: "Axes", site: xr.Dataset, hours: pd.DataFrame) -> None:
    if "month" in site.dims and site["month_use"].notnull().any():
        months = site[["monthly_observed", "monthly_estimated", "month_use"]].to_dataframe()
        axes.plot(months["monthly_estimated"], color=BLUE, label="estimate")
        for use, (label, colour) in _USES.items():
            if len(own := months["monthly_observed"][months["month_use"] == use]):
                colour = INK if use == Use.FITTED else colour
                axes.plot(own, "o", color=colour, markersize=3.5, label=f"meter, {label.lower()}")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, columnspacing=0.8, handlelength=1.2)
    else:
        axes.plot(hours["capacity_factor"].resample("MS").mean(), color=BLUE, linewidth=0.9)
    axes.set(title="Monthly energy", ylabel="Share of capacity", ylim=(0, None))
    date_axis(axes, "Month")


def _draw_hours(duration: "Axes", ramps: "Axes", calendar: "Axes", hours: pd.DataFrame, sound: pd.DataFrame) -> None:
    from matplotlib import dates
    from matplotlib.colors import ListedColormap

    shares, edges = np.linspace(0, 1, 101), np.linspace(-0.5, 0.5, 51)
    for name, (label, colour) in _LINES.items():
        duration.plot(100 * shares, sound[name].quantile(1 - shares), color=colour, label=label)
        changes = hours[name].where(hours["is_sound"]).diff().dropna()
        ramps.stairs(100 * np.histogram(changes, edges)[0] / max(len(changes), 1), edges, color=colour)
    duration.set(title="Duration curve", xlabel="Hours above (%)", ylabel="Share of capacity")
    duration.legend()
    ramps.set(title="Ramps", xlabel="Change in an hour (share of capacity)", ylabel="Hours (%)", yscale="log")
    ramps.yaxis.set_major_formatter("{x:g}")
    use = hours["hour_use"].dropna()
    days = use.groupby([use.index.normalize(), use.index.hour]).first().unstack().reindex(columns=range(24)).asfreq("D")
    colours = ListedColormap([_USES[own][1] for own in Use])
    first, last = dates.date2num(days.index[[0, -1]])
    image = calendar.imshow(
        days.to_numpy().T, colours, extent=(first, last + 1, 0, 24), origin="lower", aspect="auto", interpolation="none"
    )
    image.set_clim(-0.5, len(Use) - 0.5)
    calendar.set(title="What became of each hour", ylabel="Local hour", yticks=range(0, 25, 6))
    calendar.grid(False)
    date_axis(calendar, "Day")


def _use_table(use: pd.Series) -> Table:
    counts = use.value_counts()
    rows = [
        [label, f"{counts[own]:,}", percent(counts[own] / use.count())]
        for own, (label, _) in _USES.items()
        if own in counts.index
    ]
    caption = "An hour under a limit counts as a lower bound on the available power. Faults are left out."
    return Table(["Metered hours", "Hours", "Share"], rows, caption)


def _fault_table(use: pd.Series) -> list[Table]:
    use = use.dropna()
    period = (use != use.shift()).cumsum()[use.between(Use.COMMISSIONING, Use.ABOVE_CAPACITY)]
    periods = sorted((own for _, own in use.groupby(period)), key=len, reverse=True)[:_PERIODS_LISTED]
    rows = [
        [f"{own.index[0]:%Y-%m-%d %H:%M}", f"{own.index[-1]:%Y-%m-%d %H:%M}", _USES[own.iloc[0]][0], f"{len(own):,}"]
        for own in periods
    ]
    return [Table(["From", "To", "Why", "Hours"], rows, "The longest periods left out, in local time")] if rows else []


def _score_table(site: xr.Dataset) -> list[Table]:
    rows = [
        [name, _signed(own["energy_error"].item()), *(number(own[score].item(), 3) for score in _SCORES)]
        for name in site["estimate"].to_numpy()
        if (own := site.sel(estimate=name))["energy_error"].notnull()
    ]
    sample = "data that the fit did not see" if site["tested"] else "the fitted data, which flatters the fit"
    caption = f"Against the meter, on {sample}. RMSE is in shares of capacity."
    return [Table(["Estimate", "Energy error", *_SCORES.values()], rows, caption)] if rows else []


def _site(item: tuple[int, xr.Dataset], arrays: dict[str, RunArray], local: pd.DatetimeIndex) -> Section:
    row, site = item
    hours = pd.DataFrame({name: arrays[name].read((row, 0))[0] for name in _SERIES}, local).dropna(subset="wind_speed")
    hours["is_sound"] = hours["hour_use"].isin([Use.FITTED, Use.TESTED])
    sound, axis_names = hours[hours["is_sound"]], ("season", "hour", "speed")
    curve = xr.DataArray(arrays["curve"].read((row, 0, 0, 0))[0], {name: site[name] for name in axis_names}, axis_names)
    picture = Picture("Grey points are metered hours. Months compare the same hours of the meter and the estimate.")
    with panels(picture, 1, 2, 3.2, widths=(1, 1.6)) as (left, right):
        _draw_curve(left, hours, sound, curve)
        _draw_months(right, site, hours)
    blocks: list[Block] = [picture, *_score_table(site)]
    if lenders := site["borrowed_from"].item():
        what = "Its power is" if site["basis"].item() == "neighbours" else "Its hourly residuals are"
        blocks.insert(0, Text(f"{what} borrowed, above all from {lenders}."))
    if len(sound):
        picture = Picture(
            "Left and middle: the sound hours. Right: fitted hours are blue, tested ones green, limited ones orange, "
            "commissioning purple, outages red, a stuck meter yellow, and values above capacity black."
        )
        with panels(picture, 1, 3, 3.0, widths=(1, 1, 1.5)) as (duration, ramps, calendar):
            _draw_hours(duration, ramps, calendar, hours, sound)
        blocks += [picture, _use_table(hours["hour_use"]), *_fault_table(hours["hour_use"])]
    return Section(site_title(site), blocks, site=True)


def sections(context: Context) -> list[Section]:
    run = context.small.drop_vars("time")
    test_from = json.loads(run.attrs["settings"])["test_from"]
    summary: list[Block] = [
        Text(
            "The capacity factor is the mean available power over the whole reanalysis, before any curtailment. "
            "Its uncertainty is one standard deviation, as a share of it. "
            + (f"Generation from {test_from} UTC on was held out of the fit." if test_from else "Nothing was held out.")
        ),
        summary_table(run),
    ]
    sites = [run.isel(site=row) for row in range(run.sizes["site"])]
    if changed := [site for site in sites if site["change"].notnull()]:
        rows = [
            [
                site_title(site),
                percent((site["mean_capacity_factor"] - site["change"]).item()),
                percent(site["mean_capacity_factor"].item()),
                _signed(site["change"].item()),
            ]
            for site in sorted(changed, key=lambda site: -abs(site["change"].item()))
        ]
        summary.append(
            Table(["Site", "Before", "Now", "Change"], rows, "Capacity factor, against each site's last fit")
        )
    arrays = context.arrays(*_SERIES, "curve")
    pages = context.compute.map("Plotting", _site, list(enumerate(sites)), arrays, local_times(context.small))
    return [Section("Summary", summary), *pages]
