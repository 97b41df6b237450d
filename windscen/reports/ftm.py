"""The page of a calibration of monthly transfer functions."""

import numpy as np
import xarray as xr

from windscen.models.monthly.transfer import Line
from windscen.reports.parts.blocks import (
    BLUE,
    GREY,
    INK,
    PALETTE,
    Picture,
    Section,
    Table,
    Text,
    number,
    panels,
    percent,
)
from windscen.reports.parts.context import Context, site_title
from windscen.studies.monthly.ftm import line_of

TITLE = "Monthly transfer functions"
SECONDS_PER_SITE = 0.25
_MOST_WITHOUT_OVERVIEW = 8


def _picture(site: xr.Dataset) -> Picture:
    wind, has_hours = site["monthly_wind_speed"].to_numpy(), bool(site["hourly_power_mw"].notnull().any())
    picture = Picture(
        "Probabilistic power curves: a point for each month, and a colour and a line for each year"
        + (" of curves. The hourly one shows a sample of hours." if has_hours else ".")
    )
    with panels(picture, 1, 2 + has_hours, 3.2) as axes:
        monthly, pooled = axes[-2:]
        size = 5 if site["monthly_power_mw"].count() < 200 else 2.5
        for place, year in enumerate(site["year"].to_numpy()):
            own, style = (
                site.isel(year=place),
                {"color": PALETTE[place % len(PALETTE)], "markersize": size, "alpha": 0.6, "markeredgewidth": 0},
            )
            if has_hours:
                axes[0].plot(own["hourly_wind_speed"], own["hourly_power_mw"], "o", **style)
            if own["monthly_power_mw"].notnull().any():
                monthly.plot(wind, own["monthly_power_mw"], "o", label=str(year), **style)
                seen = wind[own["monthly_power_mw"].notnull()]
                ends, line = (
                    np.array([seen.min(), seen.max()]),
                    Line(float(own["intercept_mw"]), float(own["slope_mw"])),
                )
                monthly.plot(ends, line(ends), color=style["color"], linewidth=0.9)
                pooled.plot(wind, own["monthly_power_mw"] / own["monthly_capacity_mw"], "o", **style)
        speeds = np.linspace(np.nanmin(wind), np.nanmax(wind))
        pooled.plot(
            speeds, Line(float(site["intercept"]), float(site["slope"]))(speeds), color=INK, label="pooled line"
        )
        if site["break_speed"].notnull():
            pooled.plot(speeds, line_of(site)(speeds), color=INK, linestyle="--", label="bent line")
        if "change" in site and site["change"].notnull():
            previous = Line(float(site["previous_intercept"]), float(site["previous_slope"]))
            pooled.plot(speeds, previous(speeds), color=GREY, linestyle=":", label="last calibration")
        axes[0].set(title="Hourly", xlabel="Wind speed (m/s)", ylabel="Power (MW)")
        monthly.set(title="Monthly", xlabel="Mean wind speed (m/s)", ylabel="Mean power (MW)")
        pooled.set(title="Pooled", xlabel="Mean wind speed (m/s)", ylabel="Power (p.u. of capacity)")
        monthly.legend(loc="upper left", markerscale=6 / size, ncols=2, columnspacing=0.6, handletextpad=0.1)
        pooled.legend(loc="upper left")
    return picture


def _site(site: xr.Dataset) -> Section:
    def row(label: str, own: xr.Dataset, names: tuple[str, ...], digits: int) -> list[str]:
        return [label, *(number(float(own[name]), digits) for name in names[:2]), number(float(own[names[2]]), 3)]

    rows = [
        row(f"{year}, MW", site.sel(year=year), ("intercept_mw", "slope_mw", "r2_year"), 2)
        for year in site["year"].to_numpy()
    ]
    rows.append(row("Pooled, p.u. of capacity", site, ("intercept", "slope", "r2"), 4))
    rows.append(row("Pooled, p.u. of mean production", site, ("intercept_mean", "slope_mean", "r2_mean"), 4))
    if site["break_speed"].notnull():
        label = (
            f"Bent at {float(site['break_speed']):.2f} m/s to slope {float(site['slope_above']):.4f}, p.u. of capacity"
        )
        rows.append(row(label, site, ("intercept_below", "slope_below", "r2_piecewise"), 4))
    return Section(
        site_title(site), [_picture(site), Table(["Line", "Intercept", "Slope (per m/s)", "R²"], rows)], site=True
    )


def _overview(run: xr.Dataset) -> Picture:
    r2 = run["r2"].to_series()
    worst = ", ".join(f"{code} ({value:.2f})" for code, value in r2.nsmallest(5).items())
    picture = Picture(
        f"Every site's pooled line over its own winds. The median R² is {r2.median():.3f}; the lowest are {worst}."
    )
    with panels(picture, 1, 3) as (lines, fits, gaps):
        ends = np.nanquantile(run["monthly_wind_speed"].to_numpy(), [0, 1], axis=1)
        power = run["intercept"].to_numpy() + run["slope"].to_numpy() * ends
        lines.plot(ends, power, color=BLUE, linewidth=0.7, alpha=min(1, 3 / len(r2) ** 0.5))
        lines.set(title="Pooled lines", xlabel="Mean wind speed (m/s)", ylabel="Power (p.u. of capacity)")
        for axes, values, title, label in (
            (fits, r2, "Fit", "R² of the pooled line"),
            (gaps, 100 * run["year_gap"].to_series(), "Years", "Widest gap of a year (% of capacity)"),
        ):
            axes.hist(values.dropna().round(4), 25, color=BLUE)
            axes.set(title=title, xlabel=label, ylabel="Sites (count)")
            axes.locator_params(axis="x", nbins=5)
    return picture


def _summary(site: xr.Dataset) -> list[str]:
    p_value = float(site["same_line_p"])
    figures = [
        number(float(site[name]), digits)
        for name, digits in (("capacity_mw", 1), ("intercept", 4), ("slope", 4), ("r2", 3), ("break_speed", 2))
    ]
    return [
        site_title(site),
        *figures,
        "one year only" if site["r2_year"].count() < 2 else percent(float(site["year_gap"])),
        "–" if np.isnan(p_value) else f"{p_value:.2g}",
        percent(float(site["change"])) if "change" in site else "–",
    ]


def sections(context: Context) -> list[Section]:
    run = context.small
    sites = [run.isel(site=row) for row in range(run.sizes["site"])]
    header = [
        "Site",
        "Capacity (MW)",
        "Intercept (p.u.)",
        "Slope (p.u. per m/s)",
        "R²",
        "Bend (m/s)",
        "Widest gap of a year",
        "Chow's p",
        "Change",
    ]
    since = (
        f"Change is against {run.attrs['previous']}."
        if "previous" in run.attrs
        else "This is the first calibration, so there is no change to show."
    )
    explanation = Text(
        "Monthly power per unit of capacity is intercept + slope × monthly wind. "
        "Gaps and changes are the furthest that two lines "
        f"part over the usual winds, as a share of capacity. {since} "
        "Judge whether the years share a line by their widest gap. Chow's p is given for the record: "
        "with many months it rejects even trivial differences."
    )
    overview = [_overview(run)] if len(sites) > _MOST_WITHOUT_OVERVIEW else []
    return [
        Section("Coefficients", [explanation, *overview, Table(header, list(map(_summary, sites)))]),
        *context.compute.map("Plotting", _site, sites),
    ]
