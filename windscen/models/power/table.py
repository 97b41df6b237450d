"""Learnt power as a table over season, hour and speed: the one form in which every product uses it.

A season is a third of a month. Values are shares of capacity, with straight lines between the speeds.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from windscen.models.common.calendar import LEAP_MONTH_LENGTHS, LEAP_MONTH_STARTS
from windscen.models.power.weather import Weather

SPEED_STEP = 0.5
SPEEDS = np.arange(0, 30 + SPEED_STEP, SPEED_STEP, dtype=np.float32)
SEASONS = 36
SHAPE = (SEASONS, 24, len(SPEEDS))
SEASON_OF_DAY = np.concatenate(
    [3 * month + np.minimum(np.arange(length) // 10, 2) for month, length in enumerate(LEAP_MONTH_LENGTHS)]
)
_MIDDLE_DAYS = (LEAP_MONTH_STARTS[:12, None] + [5, 15, 25]).ravel()


def cells(day: np.ndarray, hour: np.ndarray) -> np.ndarray:
    """Each hour's row in a table whose seasons and hours are laid end to end."""
    return SEASON_OF_DAY[day] * 24 + hour


def tabulate(capacity_factor: Callable[[Weather], np.ndarray]) -> np.ndarray:
    """The table of a model that needs only speed, hour and day."""
    day, hour, speed = (axis.ravel() for axis in np.meshgrid(_MIDDLE_DAYS, np.arange(24), SPEEDS, indexing="ij"))
    return capacity_factor(Weather(speed, hour, day)).reshape(SHAPE).astype(np.float32)


def look_up(table: np.ndarray, cell: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """`cell` goes with the last axis of `speed`. A missing speed gives NaN."""
    position = np.minimum(speed * np.float32(1 / SPEED_STEP), np.float32(len(SPEEDS) - 1.001))
    below = np.nan_to_num(position).astype(np.int32)
    place = cell * len(SPEEDS) + below
    low = table.take(place)
    return low + (position - below).astype(np.float32) * (table.take(place + 1) - low)


def over(table: np.ndarray, weather: Weather) -> np.ndarray:
    return look_up(table, cells(weather.day, weather.hour), weather.speed)


@dataclass(frozen=True)
class LearntCurve:
    """A `Curve` over given time steps: the mean power at each speed, without residuals."""

    table: np.ndarray
    cell: np.ndarray  # (time)
    capacity: float

    def power(self, speed: np.ndarray) -> np.ndarray:
        return look_up(self.table, self.cell, speed) * np.float32(self.capacity)

    @property
    def ceiling(self) -> float:
        return self.capacity
