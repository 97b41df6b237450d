"""For a `fit-power` page: a site's metered hours beside the estimates, and what became of each."""

import numpy as np
import pandas as pd

from windscen.models.power.screening import Use
from windscen.reports.language.phrases import Moment, number, percent, say
from windscen.reports.parts import axes
from windscen.reports.parts.blocks import Block, Cell, Plots, Table
from windscen.reports.parts.charts import BLUE, GREEN, INK, ORANGE, PALETTE, Axis, Chart, Series, centres

USES = {
    Use.FITTED: (say("Fitted"), BLUE),
    Use.TESTED: (say("Held out for the test"), GREEN),
    Use.LIMITED: (say("Under a limit"), ORANGE),
    Use.COMMISSIONING: (say("Commissioning"), PALETTE[3]),
    Use.OUTAGE: (say("Outage"), PALETTE[4]),
    Use.STUCK_METER: (say("Stuck meter"), PALETTE[5]),
    Use.ABOVE_CAPACITY: (say("Above capacity"), INK),
}
SHARE_OF_CAPACITY = Axis(say("Power (p.u. of capacity)"), from_zero=True)
_LINES = {
    "observed_capacity_factor": (say("Meter"), INK),
    "capacity_factor": (say("Best estimate"), BLUE),
    "capacity_factor_with_residuals": (say("With residuals"), GREEN),
}
_PERIODS_LISTED = 8


def _plots(hours: pd.DataFrame) -> Plots:
    shares, edges, duration, ramps = np.linspace(0, 1, 51), np.linspace(-0.5, 0.5, 51), [], []
    for name, (label, colour) in _LINES.items():
        sound = hours[name].where(hours["is_sound"])
        duration.append(Series(label, 100 * shares, sound.dropna().quantile(1 - shares), colour))
        counts = np.histogram(sound.diff().dropna(), edges)[0]
        ramps.append(Series(label, centres(edges), 100 * counts / max(counts.sum(), 1), colour, "steps"))
    use = hours["hour_use"].dropna()
    by_month = use.groupby([use.index.to_numpy().astype("M8[M]"), use]).size().unstack(fill_value=0)
    uses = [
        Series(label, by_month.index, by_month[own], colour, "bars")
        for own, (label, colour) in USES.items()
        if own in by_month
    ]
    charts = [
        Chart(say("Duration curve"), Axis(say("Hours above (%)")), SHARE_OF_CAPACITY, duration),
        Chart(say("Ramps"), Axis(say("Change in an hour (p.u.)")), Axis(say("Hours (%)"), log=True), ramps),
        Chart(say("What became of each hour"), axes.MONTH, Axis(say("Hours")), uses, stacked=True),
    ]
    return Plots(charts, say("The duration curve and the ramps are of the sound hours: free of limits and of faults."))


def _use_table(use: pd.Series) -> Table:
    counts = use.value_counts()
    rows: list[list[Cell]] = [
        [label, number(counts[own], 0), percent(counts[own] / use.count())]
        for own, (label, _) in USES.items()
        if own in counts.index
    ]
    caption = say("An hour under a limit counts as a lower bound on the available power. Faults are left out.")
    return Table([say("Metered hours"), say("Hours"), say("Share")], rows, caption)


def _fault_table(use: pd.Series) -> list[Table]:
    use = use.dropna()
    is_fault = use.between(Use.COMMISSIONING, Use.ABOVE_CAPACITY).to_numpy()
    period = (use != use.shift()).cumsum().to_numpy()
    periods = sorted((own for _, own in use[is_fault].groupby(period[is_fault])), key=len, reverse=True)
    rows: list[list[Cell]] = [
        [Moment(own.index[0], "minute"), Moment(own.index[-1], "minute"), USES[own.iloc[0]][0], number(len(own), 0)]
        for own in periods[:_PERIODS_LISTED]
    ]
    header = [say("From"), say("To"), say("Why"), say("Hours")]
    return [Table(header, rows, say("The longest periods left out, in local time."))] if rows else []


def blocks(hours: pd.DataFrame) -> list[Block]:
    if not hours["is_sound"].any():
        return []
    return [_plots(hours), _use_table(hours["hour_use"]), *_fault_table(hours["hour_use"])]
