"""Fan charts."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from windscen.reports.blocks import BLUE, GREY, INK, ORANGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVELS = (0.01, 0.05, 0.10, 0.25, 0.50, 0.75, 0.90, 0.95, 0.99)  # the paper's
MEDIAN = LEVELS.index(0.50)
FAN_KEY = "Bands hold the central 50, 80, 90 and 98% of scenarios."


def quantiles(scenarios: np.ndarray) -> np.ndarray:
    """`LEVELS` of (scenario, time), by time."""
    return np.quantile(np.sort(scenarios, axis=0), LEVELS, axis=0)


def date_axis(axes: "Axes", label: str) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set_major_locator(locator)
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
    zero = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    narrow = axes.get_position().width < 0.3  # there the date in the corner would run into the label
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, None, formats, None, zero, not narrow))
    axes.set_xlabel(label)


def draw_fan(
    axes: "Axes",
    times: pd.DatetimeIndex,
    bands: np.ndarray,
    y_label: str,
    x_label: str,
    forecast: np.ndarray | None = None,
    members: np.ndarray | None = None,
    observed: np.ndarray | None = None,
) -> None:
    x = times.to_numpy()
    for outer in range(MEDIAN):
        axes.fill_between(x, bands[outer], bands[-1 - outer], color=BLUE, alpha=0.13 + 0.03 * outer, linewidth=0)
    present = [] if members is None else [member for member in members if np.isfinite(member).any()]
    for number, member in enumerate(present if len(present) > 1 else []):
        axes.plot(x, member, color=GREY, linewidth=0.7, label=None if number else "members")
    axes.plot(x, bands[MEDIAN], color=BLUE, linewidth=1.7, label="median")
    if forecast is not None and np.isfinite(forecast).any():
        axes.plot(x, forecast, color=ORANGE, linewidth=1.4, linestyle="--", label="combined forecast")
    if observed is not None and np.isfinite(observed).any():
        axes.plot(x, observed, ".-", color=INK, linewidth=1.2, markersize=3, label="observed")
    axes.set_ylabel(y_label)
    axes.set_ylim(bottom=0)
    axes.margins(x=0)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=4, handlelength=1.6, columnspacing=1)
    date_axis(axes, x_label)
