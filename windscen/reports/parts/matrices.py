"""Correlation matrices as pictures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from windscen.reports.parts.blocks import BLUE, GREY, Picture, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 14


def draw_matrix(axes: "Axes", matrix: np.ndarray, title: str, lowest: float = -1) -> None:
    """Rows are numbered from 1. With `lowest` at zero or above, the colours run from there."""
    edges = (0.5, len(matrix) + 0.5)
    colours = "RdBu_r" if lowest < 0 else "viridis"
    image = axes.imshow(
        matrix, colours, vmin=lowest, vmax=1, interpolation="nearest", aspect="auto", extent=(*edges, *edges[::-1])
    )
    axes.set(title=title, xlabel="Site (number)", ylabel="Site (number)")
    axes.grid(False)
    if len(matrix) <= _MOST_NAMES:
        axes.set(xticks=range(1, len(matrix) + 1), yticks=range(1, len(matrix) + 1))
    bar = axes.figure.colorbar(image, ax=axes, pad=0.02, ticks=[-1, 0, 1] if lowest < 0 else None)
    bar.set_label("Correlation", labelpad=-4 if lowest < 0 else 4)


def draw_agreement(axes: "Axes", history: np.ndarray, scenarios: np.ndarray, title: str, label: str) -> None:
    """A point for each figure, on the diagonal where the scenarios keep it."""
    size, opacity = (6, 1) if len(history) < 100 else (3, 0.6) if len(history) < 5000 else (1, 0.15)
    axes.plot(history, scenarios, ".", color=BLUE, markersize=size, alpha=opacity, markeredgewidth=0)
    span = min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])
    axes.plot(span, span, color=GREY, linewidth=0.8)
    axes.set(title=title, xlabel=label.format("History"), ylabel=label.format("Scenarios"), xlim=span, ylim=span)


def compare_correlations(history: np.ndarray, scenarios: np.ndarray, names: Sequence[str], of_what: str) -> Picture:
    pairs = np.triu_indices(len(names), 1)
    key = (
        "; ".join(f"{number} {name}" for number, name in enumerate(names, 1))
        if len(names) <= _MOST_NAMES
        else "in the table's order"
    )
    picture = Picture(
        f"Correlation of {of_what}. The mean error is {abs(history - scenarios)[pairs].mean():.3f}. Sites: {key}."
    )
    with panels(picture, 1, 3, 3.3) as (left, middle, right):
        draw_matrix(left, history, "History")
        draw_matrix(middle, scenarios, "Scenarios")
        draw_agreement(right, history[pairs], scenarios[pairs], "Each pair of sites", "{} (correlation)")
    return picture
