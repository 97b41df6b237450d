"""For a monthly page: one site's wind or one post's inflow, beside its history."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windscen.models.common import correlation
from windscen.reports.language.phrases import Words, joined, number, say
from windscen.reports.parts import axes, fans, matrices
from windscen.reports.parts.blocks import Block, Cell, Place, Plots, Section, Table, View
from windscen.reports.parts.charts import BLUE, INK, Axis, Chart, Series

_FIGURES = ((say("Mean"), 2), (say("Spread of years"), 3), (say("Month-to-month correlation"), 2))  # and digits
_MOST_WITHOUT_OVERVIEW = 8
_SHOWN_HISTORY = 36
_LINKED_SCENARIOS = 500


@dataclass(frozen=True)
class Compared:
    view: View
    figures: np.ndarray  # (mean, spread of years, month-to-month correlation) by (history, scenarios)
    anomalies: list[np.ndarray]  # of history, then of scenarios

    def with_first(self, block: Block) -> "Compared":
        return replace(self, view=View(self.view.place, [block, *self.view.blocks]))


def _history_years(history: pd.Series, last_month: int) -> np.ndarray:
    """Whole twelve-month stretches that end in the same month as the scenarios do."""
    end = np.flatnonzero(history.index.month == last_month)[-1] + 1
    return history.to_numpy()[end % 12 : end].reshape(-1, 12)


def _persistence(anomalies: np.ndarray) -> float:
    if anomalies.shape[1] < 2:
        return np.nan
    return correlation.pairwise(np.column_stack([anomalies[:, 1:].ravel(), anomalies[:, :-1].ravel()]))[0, 1]


def compare(
    place: Place,
    label: Words,
    history: pd.Series,
    ahead: pd.DatetimeIndex,
    drawn: np.ndarray,
    later: Sequence[Series] = (),
) -> Compared:
    # The last twelve months have mostly forgotten the start. A shorter run meets the same months of the history.
    calendar = ahead.month[-12:].to_numpy() - 1
    pair, order = (_history_years(history, ahead[-1].month)[:, -len(calendar) :], drawn[:, -12:]), np.argsort(calendar)
    recent = history[-_SHOWN_HISTORY:]
    lines = [Series(say("History"), recent.index, recent, INK, size=1.3), *later]
    charts = [fans.fan_chart(say("History and scenarios"), axes.MONTH, label, ahead, fans.quantiles(drawn), lines)]
    for title, statistic in ((say("Mean of each month"), np.mean), (say("Deviation of each month"), np.std)):
        past, made = (statistic(years, 0)[order] for years in pair)
        series = [
            Series(say("Scenarios"), calendar[order], made, BLUE),
            Series(say("History"), calendar[order], past, INK, "dots"),
        ]
        charts.append(Chart(title, axes.MONTH_OF_YEAR, Axis(label, from_zero=True), series))
    caption = joined([fans.FAN_KEY, say("Means and deviations are of the scenarios' last year.")])
    anomalies = [years - years.mean(0) for years in pair]
    figures = [
        [years.mean() for years in pair],
        [years.mean(1).std() for years in pair],
        list(map(_persistence, anomalies)),
    ]
    linked = [own[:_LINKED_SCENARIOS].ravel().astype(np.float32) for own in anomalies]
    return Compared(View(place, [Plots(charts, caption)]), np.array(figures), linked)


def table(series: list[Compared]) -> Table:
    rows: list[list[Cell]] = [
        [
            one.view.place,
            *(
                number(value, 0 if value >= 100 else digits)
                for pair, (_, digits) in zip(one.figures, _FIGURES, strict=True)
                for value in pair
            ),
        ]
        for one in series
    ]
    header = [joined([label, who], ", ") for label, _ in _FIGURES for who in (say("history"), say("scenarios"))]
    caption = say(
        "In m/s for wind and m³/s for inflows, over the scenarios' last twelve months. "
        "The spread of years is the standard deviation of the mean of those months."
    )
    return Table([say("Series"), *header], rows, caption)


def against_history(winds: list[Compared], inflows: list[Compared]) -> list[Section]:
    blocks: list[Block] = []
    names = [one.view.place.code for one in winds]
    if len(winds) > _MOST_WITHOUT_OVERVIEW:
        figures = np.array([one.figures for one in winds])
        charts = [
            matrices.agreement(title, figures[:, at, 0], figures[:, at, 1], names)
            for at, (title, _) in enumerate(_FIGURES)
        ]
        blocks.append(Plots(charts, say("A point for each site's wind; on the line, the scenarios match the history.")))
    if len(series := winds + inflows) > 1:
        past, made = (correlation.pairwise(np.array([one.anomalies[which] for one in series]).T) for which in (0, 1))
        posts = [say("Post {post}", post=one.view.place.code) for one in inflows]
        what = say("Correlation of departures from each month's mean.")
        blocks.append(matrices.compare_correlations(past, made, [*names, *posts], what))
    return [Section(say("Against history"), blocks)] if blocks else []
