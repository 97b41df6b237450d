"""Fan charts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from windscen.reports.language.phrases import Words, say
from windscen.reports.parts.charts import BLUE, INK, Axis, Band, Chart, Series

LEVELS = (0.01, 0.05, 0.10, 0.25, 0.50, 0.75, 0.90, 0.95, 0.99)  # the paper's
MEDIAN = LEVELS.index(0.50)
FAN_KEY = say("Bands hold the central 50, 80, 90 and 98% of scenarios.")


def quantiles(scenarios: np.ndarray) -> np.ndarray:
    """`LEVELS` of (scenario, time), by time. One sort gives them all, several times faster than `np.quantile`."""
    ordered = np.sort(np.ascontiguousarray(scenarios.T))
    position = np.array(LEVELS) * (len(scenarios) - 1)
    below, above = ordered[:, np.floor(position).astype(int)], ordered[:, np.ceil(position).astype(int)]
    return np.where(np.isnan(ordered[:, -1:]), np.nan, below + position % 1 * (above - below)).T


def observed(times: pd.DatetimeIndex, values: np.ndarray) -> Series:
    return Series(say("Observed"), times, values, INK, "line+dots", 1.2)


def fan_chart(
    title: Words,
    x: Axis,
    label: Words,
    times: pd.DatetimeIndex,
    bands: np.ndarray,
    lines: Sequence[Series] = (),
    wide: bool = True,
) -> Chart:
    """`bands` are from `quantiles`. Of the other `lines`, those with no values are dropped."""
    names = [say("Quantile {level:.0%}", level=level) for level in LEVELS]
    drawn: list[Series | Band] = [
        Band(
            say("Central {share:.0%}", share=1 - 2 * LEVELS[outer]),
            times,
            bands[outer],
            bands[-1 - outer],
            (names[outer], names[-1 - outer]),
        )
        for outer in range(MEDIAN)
    ]
    drawn.append(Series(say("Median"), times, bands[MEDIAN], BLUE, size=2))
    drawn += [line for line in lines if np.isfinite(line.y).any()]
    return Chart(title, x, Axis(label, from_zero=True), drawn, wide=wide)
