"""Plots that set the scenarios beside the history, figure by figure or pair by pair."""

from collections.abc import Sequence

import numpy as np

from windscen.reports.language.phrases import Words, joined, say
from windscen.reports.parts.blocks import Plots
from windscen.reports.parts.charts import Axis, Chart, Heatmap, Series

_MOST_SITES = 120  # a larger matrix has cells too small to see, and would be most of the page's size
_MOST_NAMED_PAIRS = 500


def thinned(count: int) -> np.ndarray:
    """The rows of a matrix to show: all, or an even sample."""
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_SITES)).round().astype(int))


def thinning_note(count: int) -> Words:
    note = say("The matrices show {shown} of the {count:,} sites, evenly spaced.", shown=_MOST_SITES, count=count)
    return note if count > _MOST_SITES else ""


def matrix(title: Words, values: np.ndarray, names: Sequence[Words], lowest: float = -1) -> Heatmap:
    rows = thinned(len(names))
    axis = Axis(say("Site"), [names[row] for row in rows])
    return Heatmap(title, axis, axis, values[np.ix_(rows, rows)], say("Correlation"), (lowest, 1))


def agreement(title: Words, history: np.ndarray, scenarios: np.ndarray, labels: Sequence[Words]) -> Chart:
    """A point for each figure, on the diagonal where the scenarios keep it."""
    size, opacity = (7, 1) if len(history) < 100 else (4, 0.5)
    dots = Series(title, history, scenarios, mark="dots", size=size, opacity=opacity, labels=labels, legend="")
    return Chart(title, Axis(say("History")), Axis(say("Scenarios")), [dots], guide="diagonal")


def compare_correlations(history: np.ndarray, scenarios: np.ndarray, names: Sequence[Words], of_what: Words) -> Plots:
    error = abs(history - scenarios)[np.triu_indices(len(names), 1)].mean()
    rows = thinned(len(names))
    pairs = tuple(rows[side] for side in np.triu_indices(len(rows), 1))
    labels = [joined((names[one], names[other]), " × ") for one, other in zip(*pairs, strict=True)]
    return Plots(
        [
            matrix(say("History"), history, names),
            matrix(say("Scenarios"), scenarios, names),
            agreement(
                say("Each pair of sites"), history[pairs], scenarios[pairs], labels * (len(labels) <= _MOST_NAMED_PAIRS)
            ),
        ],
        joined([of_what, say("The mean error is {error:.3f}.", error=error), thinning_note(len(names))]),
    )
