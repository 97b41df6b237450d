"""The page of a reduction: the chosen days, and what they keep of the full run."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from windscen import methods
from windscen.models.hourly.typical_days import QUARTER_SHARE
from windscen.reports.parts.blocks import BLUE, GREY, INK, Block, Picture, Section, Table, Text, number, panels, percent
from windscen.reports.parts.context import Context, site_title

TITLE = "Reduced scenarios"
SECONDS_PER_SITE = 0.4
_QUARTERS = ("Jan–Mar", "Apr–Jun", "Jul–Sep", "Oct–Dec")


def _profiles(run: xr.Dataset, name: str, y_label: str) -> Picture:
    import matplotlib

    profiles = run[name].to_numpy()
    first, last = ("steadiest", "one that swings most") if "q3aia" in run else ("fleet's calmest", "windiest")
    picture = Picture(f"Representative days, from point 0, the {first} (dark), to the {last} (light).")
    if np.isnan(profiles).any():
        picture.caption += " Historical days that this site lacks are not drawn."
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


def _distribution(site: xr.Dataset) -> Picture:
    picture = Picture(
        "Q3AIA of all the candidate years (grey), and of the chosen ones (blue), whose heights are in proportion "
        "to their probabilities."
    )
    with panels(picture, 1, 4, 2.4) as axes:
        for quarter, panel in enumerate(axes):
            own = site.isel(quarter=quarter)
            density, probability = own["q3aia_density"].to_numpy(), own["probability"].to_numpy()
            heights = 0.8 * density.max() * probability / probability.max()
            panel.stairs(density, own["q3aia_edge"].to_numpy(), fill=True, color=GREY, alpha=0.5)
            panel.vlines(own["q3aia"], 0, heights, color=BLUE)
            panel.plot(own["q3aia"], heights, ".", color=BLUE)
            panel.set(title=_QUARTERS[quarter], xlabel="Q3AIA")
        axes[0].set_ylabel("Density")
    return picture


def _duration(run: xr.Dataset) -> Picture:
    power = run["fleet_profile_mw"].to_numpy().ravel()
    shares = np.repeat(run["probability"].to_numpy()[0] * QUARTER_SHARE[:, None] / 24, 24)
    order = np.argsort(-power)
    picture = Picture("The fleet's duration curve: the full run in black, the weighted days in blue.")
    with panels(picture, height=2.8) as (panel,):
        panel.plot(100 * run["exceeded"], run["full_duration_mw"], color=INK, linewidth=1.1, zorder=3)
        panel.step(100 * shares[order].cumsum(), power[order], color=BLUE, linewidth=2.4, alpha=0.7)
        panel.set(xlabel="Hours with at least this power (%)", ylabel="Fleet power (MW)", ylim=(0, None))
    return picture


def _choices(site: xr.Dataset) -> Table:
    def choice(quarter: int, point: int) -> str:
        one = site.isel(quarter=quarter, point=point)
        who = f"year {int(one['history_year'])}" if one["history_year"] else f"scenario {int(one['selected'])}"
        date = pd.Timestamp(2001, 1, 1) + pd.Timedelta(days=int(one["day"]) - 1)
        swing = f", {number(float(one['q3aia']), 3)}" if "q3aia" in site else ""
        probability = float(one["probability"])
        return f"{percent(probability, 1 if probability > 0.001 else 3)}: {who}, {date:%d %b}{swing}"

    rows = [[point, *(choice(quarter, point) for quarter in range(4))] for point in range(site.sizes["point"])]
    caption = "Each point's probability within its quarter, its scenario and its representative day"
    return Table(["Point", *_QUARTERS], rows, f"{caption}, with the scenario's Q3AIA" if "q3aia" in site else caption)


def _selection(site: xr.Dataset) -> list[Block]:
    return [_distribution(site), _choices(site)] if "q3aia_density" in site else [_choices(site)]


def _site(site: xr.Dataset, is_shared: bool) -> Section:
    picture = _profiles(site, "profile", "Wind speed (m/s)")
    return Section(site_title(site), [picture] if is_shared else [picture, *_selection(site)], site=True)


def _energy(sites: list[xr.Dataset]) -> Table:
    columns = {"energy_kept": "Energy kept", "energy_scale": "Days scaled to"}
    shown = [name for name in columns if name in sites[0]]
    return Table(
        ["Site", *(columns[name] for name in shown)],
        [[site_title(site), *(percent(float(site[name])) for name in shown)] for site in sites],
        "The weighted days' energy over the full run's. For a site without power, its mean wind.",
    )


def _deviation(sites: list[xr.Dataset], is_shared: bool) -> Table:
    rows = [
        ["Fleet" if is_shared else site_title(site), *map(percent, site["deviation_kept"].values)]
        for site in (sites[:1] if is_shared else sites)
    ]
    caption = (
        "Share of Q3AIA's deviation that the chosen scenarios keep. Q3AIA is a quarter's third quartile of the "
        "daily range over the daily mean."
    )
    return Table(["Site", *_QUARTERS], rows, caption)


def sections(context: Context) -> list[Section]:
    run = context.small
    settings, sites = json.loads(run.attrs["settings"]), [run.isel(site=row) for row in range(run.sizes["site"])]
    is_shared = "fleet_profile_mw" in run or "fleet_deviation_kept" in run
    summary: list[Block] = [
        Text(
            f"From run {run.attrs['parent']}. Estimating a yearly risk of {100 * settings['risk']:g}% to within "
            f"±{100 * settings['precision']:g}% of itself takes {run.attrs['scenarios_needed']:,} scenarios."
        )
    ]
    method = methods.REDUCE.choose(run.attrs["method"])
    summary += [Text(f"{line[0].upper()}{line[1:]}.") for line in method.summary(run)]
    if is_shared:
        summary.append(Text("One choice serves all sites."))
        if "fleet_profile_mw" in run:
            summary.append(_profiles(run, "fleet_profile_mw", "Fleet power (MW)"))
        if "full_duration_mw" in run:
            summary.append(_duration(run))
        summary += _selection(sites[0])
    if "energy_kept" in run:
        summary.append(_energy(sites))
    if "deviation_kept" in run:
        summary.append(_deviation(sites, is_shared))
    return [Section("Summary", summary), *context.compute.map("Plotting", _site, sites, is_shared)]
