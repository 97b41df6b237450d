"""Fan charts."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from windscen.reports.parts.blocks import BLUE, GREY, INK, ORANGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVELS = (0.01, 0.05, 0.10, 0.25, 0.50, 0.75, 0.90, 0.95, 0.99)  # the paper's
MEDIAN = LEVELS.index(0.50)
FAN_KEY = "Bands hold the central 50, 80, 90 and 98% of scenarios."


def quantiles(scenarios: np.ndarray) -> np.ndarray:
    """`LEVELS` of (scenario, time), by time. One sort gives them all, several times faster than `np.quantile`."""
    ordered = np.sort(np.ascontiguousarray(scenarios.T))
    position = np.array(LEVELS) * (len(scenarios) - 1)
    below, above = ordered[:, np.floor(position).astype(int)], ordered[:, np.ceil(position).astype(int)]
    return np.where(np.isnan(ordered[:, -1:]), np.nan, below + position % 1 * (above - below)).T


def date_axis(axes: "Axes", label: str) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set_major_locator(locator)
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
    zero = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    narrow = axes.get_position().width < 0.3  # there the date in the corner would run into the label
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, None, formats, None, zero, not narrow))
    axes.set_xlabel(label)


def plot_fan(
    axes: "Axes", x: np.ndarray, bands: np.ndarray, forecast: np.ndarray | None, members: np.ndarray | None
) -> None:
    """The bands and lines alone, without labels or legend."""
    for outer in range(MEDIAN):
        axes.fill_between(x, bands[outer], bands[-1 - outer], color=BLUE, alpha=0.13 + 0.03 * outer, linewidth=0)
    present = [] if members is None else [member for member in members if np.isfinite(member).any()]
    for number, member in enumerate(present if len(present) > 1 else []):
        axes.plot(x, member, color=GREY, linewidth=0.7, label=None if number else "members")
    axes.plot(x, bands[MEDIAN], color=BLUE, linewidth=1.7, label="median")
    if forecast is not None and np.isfinite(forecast).any():
        axes.plot(x, forecast, color=ORANGE, linewidth=1.4, linestyle="--", label="combined forecast")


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
    plot_fan(axes, x, bands, forecast, members)
    if observed is not None and np.isfinite(observed).any():
        axes.plot(x, observed, ".-", color=INK, linewidth=1.2, markersize=3, label="observed")
    axes.set_ylabel(y_label)
    axes.set_ylim(bottom=0)
    axes.margins(x=0)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=4, handlelength=1.6, columnspacing=1)
    date_axis(axes, x_label)
