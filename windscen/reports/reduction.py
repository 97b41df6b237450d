"""The page of a reduction: the chosen scenarios and their representative days."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from windscen.reports.blocks import Block, Picture, Section, Table, Text, number, panels, percent
from windscen.reports.context import Context, site_title

TITLE = "Reduced scenarios"
SECONDS_PER_SITE = 0.25
_QUARTERS = ("Jan–Mar", "Apr–Jun", "Jul–Sep", "Oct–Dec")


def _profiles(profiles: np.ndarray, y_label: str) -> Picture:
    import matplotlib

    caption = "Representative days, from point 0, the steadiest (dark), to the one that swings most (light)."
    picture = Picture(caption + " Historical days that this site lacks are not drawn." * bool(np.isnan(profiles).any()))
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, profiles.shape[1]))
    with panels(picture, 1, 4, 2.7) as axes:
        for panel, quarter, days in zip(axes, _QUARTERS, profiles, strict=True):
            for day, colour in zip(days, colours, strict=True):
                panel.plot(day, color=colour, linewidth=1.3)
            panel.set(
                title=quarter,
                xlabel="Local hour",
                ylim=(0, 1.05 * np.nan_to_num(profiles).max() + 1e-9),
                xticks=range(0, 24, 6),
            )
        axes[0].set_ylabel(y_label)
    return picture


def _choices(site: xr.Dataset) -> Table:
    def choice(quarter: int, point: int) -> str:
        one = site.isel(quarter=quarter, point=point)
        who = f"year {int(one['history_year'])}" if one["history_year"] else f"scenario {int(one['selected'])}"
        return (
            f"{who}, {pd.Timestamp(2001, 1, 1) + pd.Timedelta(days=int(one['day']) - 1):%d %b}, "
            f"{number(float(one['q3aia']), 3)}"
        )

    rows = [
        [point, percent(share), *(choice(quarter, point) for quarter in range(4))]
        for point, share in enumerate(site["probability"].values[0])
    ]
    return Table(["Point", "Probability", *_QUARTERS], rows, "The scenario, its representative day, and its Q3AIA")


def _site(site: xr.Dataset, joint: bool) -> Section:
    picture = _profiles(site["profile"].to_numpy(), "Wind speed (m/s)")
    return Section(site_title(site), [picture] if joint else [picture, _choices(site)], site=True)


def sections(context: Context) -> list[Section]:
    run = context.small
    settings, sites = json.loads(run.attrs["settings"]), [run.isel(site=row) for row in range(run.sizes["site"])]
    summary: list[Block] = [
        Text(
            f"From run {run.attrs['parent']}. Q3AIA is a quarter's third quartile of the daily range over the "
            "daily mean. "
            f"Estimating a yearly risk of {100 * settings['risk']:g}% to within "
            f"±{100 * settings['precision']:g}% of itself "
            f"takes {run.attrs['scenarios_needed']:,} scenarios."
        )
    ]
    if settings["joint"]:
        summary += [Text("One choice serves all sites, made on the fleet's power.")]
        summary += [_profiles(run["fleet_profile_mw"].to_numpy(), "Fleet power (MW)"), _choices(sites[0])]
    rows = [
        ["Fleet" if settings["joint"] else site_title(site), *map(percent, site["deviation_kept"].values)]
        for site in sites
    ]
    summary.append(
        Table(
            ["Site", *_QUARTERS],
            rows[:1] if settings["joint"] else rows,
            "Share of Q3AIA's deviation that the chosen scenarios keep",
        )
    )
    return [Section("Summary", summary), *context.compute.map("Plotting", _site, sites, settings["joint"])]
