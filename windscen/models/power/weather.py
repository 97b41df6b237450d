"""What a power model is given: reanalysis for consecutive hours, and where each falls in the local calendar."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

_NEARBY_HOURS = (-6, -3, -2, -1, 1, 2, 3, 6)
_DAY_AND_WEEK_H = (25, 169)  # odd, so that each window is centred
_DIRECTION_HARMONICS = 2


def waves(turns: np.ndarray, harmonics: int) -> np.ndarray:
    """(sine then cosine of each harmonic, value), for phases counted in whole turns."""
    angle = 2 * np.pi * np.outer(np.arange(1, harmonics + 1), turns)
    return np.stack([np.sin(angle), np.cos(angle)], 1).reshape(2 * harmonics, -1).astype(np.float32)


@dataclass(frozen=True)
class Weather:
    speed: np.ndarray  # m/s, NaN in the gaps
    hour: np.ndarray  # local, from 0 to 23
    day: np.ndarray  # of a 366-day year, from 0
    direction: np.ndarray | None = None  # degrees

    @cached_property
    def _filled(self) -> np.ndarray:
        hours, known = np.arange(len(self.speed)), np.isfinite(self.speed)
        return np.interp(hours, hours[known], self.speed[known]).astype(np.float32)

    @cached_property
    def surroundings(self) -> np.ndarray:
        """(term, hour): the day's and the week's mean speed, then that of nearby hours, each less the hour's own."""
        speed, reach = self._filled, max(_NEARBY_HOURS)
        padded = np.pad(speed, reach, mode="edge")
        means = [ndimage.uniform_filter1d(speed, width, mode="nearest") for width in _DAY_AND_WEEK_H]
        nearby = [padded[reach + lag :][: len(speed)] for lag in _NEARBY_HOURS]
        return np.array(means + nearby) - speed

    @cached_property
    def bearing(self) -> np.ndarray:
        """(term, hour): speed times the waves of direction, and the day's mean of the first two. Empty if unknown.

        The waves are centred, so that an hour without a direction counts as a usual one.
        """
        if self.direction is None or np.isnan(self.direction).all():
            return np.empty((0, len(self.speed)), np.float32)
        raw = waves(self.direction / 360, _DIRECTION_HARMONICS)
        terms = np.nan_to_num(raw - np.nanmean(raw, 1, keepdims=True)) * self._filled
        return np.vstack([terms, ndimage.uniform_filter1d(terms[:2], _DAY_AND_WEEK_H[0], mode="nearest")])
