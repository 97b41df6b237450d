"""The page of a calibration of monthly transfer functions."""

import numpy as np
import xarray as xr

from windscen.models.transfer import Line
from windscen.reports.blocks import GREY, INK, PALETTE, Picture, Section, Table, Text, number, panels, percent
from windscen.reports.context import Context, site_title
from windscen.studies.ftm import line_of

TITLE = "Monthly transfer functions"
SECONDS_PER_SITE = 0.25


def _picture(site: xr.Dataset) -> Picture:
    wind, has_hours = site["monthly_wind_speed"].to_numpy(), bool(site["hourly_power_mw"].notnull().any())
    picture = Picture(
        "Probabilistic power curves" + (". The hourly one shows a sample of hours." if has_hours else ".")
    )
    with panels(picture, 1, 2 + has_hours, 3.2) as axes:
        monthly, pooled = axes[-2:]
        for place, year in enumerate(site["year"].to_numpy()):
            own, style = (
                site.isel(year=place),
                {"color": PALETTE[place % len(PALETTE)], "markersize": 2.5, "alpha": 0.55},
            )
            if has_hours:
                axes[0].plot(own["hourly_wind_speed"], own["hourly_power_mw"], ".", **style)
            if own["monthly_power_mw"].notnull().any():
                monthly.plot(wind, own["monthly_power_mw"], "o", label=str(year), **style)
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
        monthly.legend(markerscale=2, ncols=2)
        pooled.legend()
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


def _summary(site: xr.Dataset) -> list[str]:
    p_value = float(site["same_line_p"])
    verdict = "one year only" if np.isnan(p_value) else f"{'yes' if p_value >= 0.05 else 'no'} (p {p_value:.2g})"
    figures = [
        number(float(site[name]), digits)
        for name, digits in (("capacity_mw", 1), ("intercept", 4), ("slope", 4), ("r2", 3), ("break_speed", 2))
    ]
    return [
        site_title(site),
        *figures,
        verdict,
        percent(float(site["year_gap"])),
        percent(float(site["change"])) if "change" in site else "–",
    ]


def sections(context: Context) -> list[Section]:
    run = context.small
    sites = [run.isel(site=row) for row in range(run.sizes["site"])]
    header = [
        "Site",
        "Capacity (MW)",
        "Intercept",
        "Slope (per m/s)",
        "R²",
        "Bend (m/s)",
        "Years share a line",
        "Widest gap of a year",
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
        f"part over the usual winds, as a share of capacity. {since}"
    )
    return [
        Section("Coefficients", [explanation, Table(header, list(map(_summary, sites)))]),
        *context.compute.map("Plotting", _site, sites),
    ]
