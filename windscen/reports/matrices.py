"""Correlation matrices as pictures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from windscen.reports.blocks import BLUE, GREY, Picture, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 14


def draw_matrix(axes: "Axes", matrix: np.ndarray, names: Sequence[str], title: str) -> None:
    image = axes.imshow(matrix, vmin=-1, vmax=1, cmap="RdBu_r", interpolation="nearest", aspect="auto")
    axes.set(title=title, xlabel="Site (number)", ylabel="Site (number)")
    axes.grid(False)
    if len(names) <= _MOST_NAMES:
        axes.set_xticks(range(len(names)), numbers := [str(number + 1) for number in range(len(names))])
        axes.set_yticks(range(len(names)), numbers)
    axes.figure.colorbar(image, ax=axes, pad=0.02, ticks=[-1, 0, 1]).set_label("Correlation", labelpad=-4)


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
        draw_matrix(left, history, names, "History")
        draw_matrix(middle, scenarios, names, "Scenarios")
        right.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
        right.plot(history[pairs], scenarios[pairs], ".", color=BLUE, markersize=5 if len(names) < 30 else 1.5)
        right.set(title="Each pair of sites", xlabel="Correlation in history", ylabel="Correlation in scenarios")
    return picture
