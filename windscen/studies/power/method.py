"""What a method of `fit-power` is given, and what it must give back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from windscen.methods import Method
from windscen.models.power import table
from windscen.models.power.weather import Weather


@dataclass(frozen=True)
class Training:
    """The sound hours of one site. Under a limit, `available` is an estimate."""

    weather: Weather  # the whole reanalysis
    rows: np.ndarray
    available: np.ndarray  # (row): capacity factor
    halves: np.ndarray  # (row, half hour): the same, which is the hour's own where the meter has no halves


@dataclass(frozen=True)
class PowerFit:
    table: np.ndarray  # by season, hour and speed: all that a scenario's wind can tell
    estimate: Callable[[Weather], np.ndarray] | None = None  # a better one from the whole reanalysis, if there is one
    stored: Mapping[str, xr.Variable] = field(default_factory=dict)  # go into the run, with a site axis before theirs

    def best(self, weather: Weather) -> np.ndarray:
        return self.estimate(weather) if self.estimate else table.over(self.table, weather)


@dataclass(frozen=True, kw_only=True)
class PowerMethod(Method):
    fit: Callable[[Training], PowerFit]
    hours_only: bool = False  # else sites with monthly generation scale a curve, and those with none borrow
