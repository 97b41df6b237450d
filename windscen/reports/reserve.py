"""By submarket: quantiles, the reserve for a chosen risk, and the chance of large ramps."""

import numpy as np
import xarray as xr

from windscen.models.short import reserve
from windscen.reports.language.phrases import Moment, listed, number, percent, say
from windscen.reports.parts.blocks import Block, Cell, KeyFigure, Place, Plots, Section, Table, Text
from windscen.reports.parts.charts import BLUE, ORANGE, Axis, Chart, Series
from windscen.reports.parts.context import local_times, time_axis
from windscen.reports.parts.opening import megawatts
from windscen.reports.parts.totals import FLEET, Totals
from windscen.settings import ReserveSettings

_HEADER = (
    say("Submarket"),
    say("Day"),
    say("Hours"),
    "5%",
    say("Median"),
    "95%",
    say("Upward reserve"),
    say("Downward reserve"),
    say("Large fall"),
    say("Large rise"),
)
_BY_DAY = say(
    "By local day: quantiles of mean power and the most reserve needed, in MW, and the chance of any large ramp."
)


def key_figure(power: np.ndarray, settings: ReserveSettings) -> KeyFigure:
    most = np.fmax.reduce(reserve.requirement(power, settings.risk)[0])
    label = say("Most upward reserve, at {risk:g}% risk", risk=100 * settings.risk)
    return KeyFigure(label, megawatts(most), "MW")


def _submarket(
    run: xr.Dataset, totals: Totals, place: Place, settings: ReserveSettings
) -> tuple[Plots, list[list[Cell]]]:
    local, power = local_times(run), totals.power[place]
    per_hour = 2 if len(local) > 1 and local[1].minute != local[0].minute else 1
    # The most that any scenario reaches stands in for capacities that are not stated.
    capacity = np.nansum(run["capacity_mw"].to_numpy()[totals.members[place]])
    size = settings.ramp_share * max(capacity, np.nanmax(power, initial=0))
    up, down = reserve.requirement(power, settings.risk)
    falls, rises = reserve.large_ramps(power, settings.ramp_hours * per_hour, size)
    margins = Chart(
        say("{place}: reserve", place=place.title),
        time_axis(run),
        Axis(say("Reserve (MW)"), from_zero=True),
        [Series(say("Upward"), local, up, ORANGE), Series(say("Downward"), local, down, BLUE)],
    )
    ramps = Chart(
        say(
            "{place}: ramps of over {size:,.0f} MW in {hours} h",
            place=place.title,
            size=size,
            hours=settings.ramp_hours,
        ),
        time_axis(run),
        Axis(say("Chance (%)"), from_zero=True),
        [
            Series(say("Fall"), local, 100 * falls.mean(0), ORANGE),
            Series(say("Rise"), local, 100 * rises.mean(0), BLUE),
        ],
    )
    rows: list[list[Cell]] = []
    for day in local.normalize().unique():
        if (own := (local.normalize() == day) & np.isfinite(power[0])).any():
            hours = own.sum() / per_hour
            figures = *np.quantile(power[:, own].mean(1), [0.05, 0.5, 0.95]), up[own].max(), down[own].max()
            chances = (percent(ramp[:, own].any(1).mean(), 0) for ramp in (falls, rises))
            start = [place.code or place.title, Moment(day, "day"), number(hours, int(hours % 1 > 0))]
            rows.append([*start, *map(number, figures), *chances])
    return Plots([margins, ramps]), rows


def sections(run: xr.Dataset, totals: Totals, settings: ReserveSettings) -> list[Section]:
    if not totals.power:
        return []
    submarkets = totals.submarkets()
    places = submarkets if len(submarkets) == 1 else [FLEET, *submarkets]
    found = [_submarket(run, totals, place, settings) for place in places]
    explanation = say(
        "Upward reserve covers wind below the median, and downward reserve wind above it, each at a risk of {risk:g}% "
        "in any one step. It is for wind alone, without load or outages.",
        risk=100 * settings.risk,
    )
    blocks: list[Block] = [Text(explanation)]
    producing = run[["calibrated_on"]].isel(site=totals.members[FLEET])
    if len(uncalibrated := producing["site"].to_numpy()[producing["calibrated_on"].to_numpy() == ""]):
        unsafe = say(
            "These figures are unsafe: they include uncalibrated scenarios, at {sites}. See the warning at the top.",
            sites=listed(uncalibrated),
        )
        blocks.append(Text(unsafe, warning=True))
    blocks += [*(plots for plots, _ in found), Table(_HEADER, [row for _, rows in found for row in rows], _BY_DAY)]
    return [Section(say("Reserve and ramps"), blocks)]
