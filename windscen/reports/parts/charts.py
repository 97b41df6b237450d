"""Plots as plain descriptions of their data. The browser draws them, and offers the same data as a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from windscen.reports.language.phrases import Words

BLUE, ORANGE, GREEN, GREY, INK = "#1f6fb2", "#d9631e", "#2a8f5a", "#8a939c", "#1b2530"
PALETTE = (BLUE, ORANGE, GREEN, "#8e5bb5", "#c23b5a", "#b39a17", "#2aa5b0", "#7a5a3c", "#e58ac0", "#5d6770")


def colour_of(place: int) -> str:
    return PALETTE[place % len(PALETTE)]


@dataclass(frozen=True)
class Axis:
    label: Words
    names: Sequence[Words] = ()  # of the values 0, 1, 2 and so on
    from_zero: bool = False
    log: bool = False
    step: float | None = None  # between ticks
    by_month: bool = False  # its dates are months


@dataclass(frozen=True)
class Series:
    name: Words
    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    mark: Literal["line", "dashes", "steps", "dots", "line+dots", "bars", "stems"] = "line"
    size: float | None = None  # a line's width or a dot's diameter, in pixels
    opacity: float = 1
    labels: Sequence[Words] = ()  # of each point
    legend: Words | None = None  # the entry that it shares with others; "" for none


@dataclass(frozen=True)
class Band:
    name: Words
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    bounds: tuple[Words, Words]  # the names of `low` and `high`


@dataclass(frozen=True)
class Chart:
    title: Words
    x: Axis
    y: Axis
    series: Sequence[Series | Band]
    guide: float | Literal["diagonal"] | None = None  # a line to judge by: at this height, or where y is x
    stacked: bool = False
    wide: bool = False


@dataclass(frozen=True)
class Heatmap:
    title: Words
    x: Axis
    y: Axis
    values: np.ndarray  # (y, x); both axes have names
    label: Words
    span: tuple[float, float] | None = None  # of the colours, which diverge if it starts below zero
    wide: bool = False


Plot = Chart | Heatmap


def centres(edges: np.ndarray) -> np.ndarray:
    return (edges[1:] + edges[:-1]) / 2
