"""By submarket: quantiles, the reserve for a chosen risk, and the chance of large ramps."""

import numpy as np
import xarray as xr

from windscen.errors import some
from windscen.models.short import reserve
from windscen.reports.parts import fans
from windscen.reports.parts.blocks import BLUE, ORANGE, Block, Picture, Section, Table, Text, number, panels, percent
from windscen.reports.parts.context import local_times, time_label
from windscen.settings import ReserveSettings

_BY_DAY = "By local day: quantiles of mean power and the most reserve needed, in MW, and the chance of any large ramp"
_UNSAFE = "These figures are unsafe: they include uncalibrated scenarios, at {sites}. See the warning at the top."


def _submarket(
    run: xr.Dataset, name: str, power: np.ndarray, settings: ReserveSettings
) -> tuple[Picture, list[list[str]]]:
    local = local_times(run)
    per_hour = 2 if len(local) > 1 and local[1].minute != local[0].minute else 1
    steps = settings.ramp_hours * per_hour
    # The most that any scenario reaches stands in for capacities that are not stated.
    capacity = float(run["capacity_mw"][run["site_submarket"] == name].sum())
    size = settings.ramp_share * max(capacity, np.nanmax(power, initial=0))
    (up, down), (falls, rises) = reserve.requirement(power, settings.risk), reserve.large_ramps(power, steps, size)
    label = name or "Unassigned"
    picture = Picture(f"Submarket: {label}. A large ramp is over {size:,.0f} MW in {settings.ramp_hours} h.")
    with panels(picture, 1, 3, 2.7) as (fan, margin, ramps):
        fans.draw_fan(fan, local, fans.quantiles(power), "Power (MW)", time_label(run))
        lines = (
            (margin, "Reserve (MW)", {"upward": up, "downward": down}),
            (ramps, "Chance of a large ramp (%)", {"fall": 100 * falls.mean(0), "rise": 100 * rises.mean(0)}),
        )
        for panel, y_label, series in lines:
            for (what, values), colour in zip(series.items(), (ORANGE, BLUE), strict=True):
                panel.plot(local, values, color=colour, linewidth=1.2, label=what)
            panel.set(ylabel=y_label, ylim=(0, None), xmargin=0)
            panel.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)
            fans.date_axis(panel, time_label(run))
    rows = []
    for day in local.normalize().unique():
        if (own := (local.normalize() == day) & np.isfinite(power[0])).any():
            hours = int(own.sum()) / per_hour
            figures = *np.quantile(power[:, own].mean(1), [0.05, 0.5, 0.95]), up[own].max(), down[own].max()
            rows.append(
                [
                    label,
                    f"{day:%d %b}",
                    f"{hours:g}",
                    *map(number, figures),
                    *(percent(ramp[:, own].any(1).mean(), 0) for ramp in (falls, rises)),
                ]
            )
    return picture, rows


def sections(run: xr.Dataset, totals: dict[str, np.ndarray], settings: ReserveSettings) -> list[Section]:
    """`run` has only the sites in `totals`."""
    if not totals:
        return []
    found = [_submarket(run, name, power, settings) for name, power in totals.items()]
    explanation = Text(
        "Upward reserve covers wind below the median, and downward reserve wind above it, "
        f"each at a risk of {100 * settings.risk:g}% "
        "in any one step. It is for wind alone, without load or outages."
    )
    header = [
        "Submarket",
        "Day",
        "Hours",
        "5%",
        "Median",
        "95%",
        "Upward reserve",
        "Downward reserve",
        "Large fall",
        "Large rise",
    ]
    uncalibrated = run["site"].to_numpy()[run["calibrated_on"].to_numpy() == ""]
    blocks: list[Block] = [
        explanation,
        *([Text(_UNSAFE.format(sites=some(uncalibrated)), warning=True)] if len(uncalibrated) else []),
        *(picture for picture, _ in found),
        Table(header, [row for _, rows in found for row in rows], _BY_DAY),
    ]
    return [Section("Reserve and ramps", blocks)]
