"""What a short-term method is given, and what it must give back. Daily runs and backtests both go through this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Protocol

import numpy as np
import pandas as pd

from windscen.errors import CannotFit
from windscen.inputs.ensembles import Ensemble
from windscen.inputs.fleet import Unit
from windscen.inputs.history import Hourly, Reanalysis, hour_number
from windscen.methods import Method
from windscen.models.common.streams import Block
from windscen.models.power.curves import Curve
from windscen.settings import ShortSettings
from windscen.studies.fitting import Failed, attempt
from windscen.studies.short.lessons import Past


@dataclass(frozen=True)
class Horizon:
    """The hours to draw after one issue, and the settings that all sites share."""

    issue: pd.Timestamp
    hours: pd.DatetimeIndex
    half_hourly: bool
    reanalysis: Reanalysis
    settings: ShortSettings
    zone: tzinfo

    @property
    def times(self) -> pd.DatetimeIndex:
        return pd.date_range(self.hours[0], self.hours[-1], freq="30min", unit="s") if self.half_hourly else self.hours

    @property
    def leads(self) -> slice:
        first = hour_number(self.hours[0]) - hour_number(self.issue)
        return slice(first, first + len(self.hours))

    def at_output_step(self, hourly: np.ndarray) -> np.ndarray:
        """Values by hour (last axis), with the half hours interpolated if they are asked for."""
        if not self.half_hourly:
            return hourly
        values = np.repeat(hourly, 2, axis=-1)[..., :-1]
        values[..., 1::2] = (hourly[..., :-1] + hourly[..., 1:]) / 2
        return values

    def history_of(self, unit: Unit) -> Hourly | None:
        has_some = any(code in self.reanalysis.chosen for code in unit.codes)
        return self.reanalysis.speed(unit)[0] if has_some else None


@dataclass(frozen=True)
class Job:
    """One unit's forecast at one issue, and its power curve at those hours."""

    unit: Unit
    ensemble: Ensemble
    curve: Curve | None
    curve_notes: tuple[str, ...] = ()
    point_in_run: str = ""  # its connection point, if the run draws that too


class Source(Protocol):
    def hourly(self, block: Block) -> dict[str, np.ndarray]:
        """`wind_speed`, `power_mw` or both, as (scenario, hour). Without power, the site's curve gives it."""


@dataclass(frozen=True)
class Stored:
    """A figure of the fit that goes into the run: one value, or one for each hour."""

    values: np.ndarray | float
    units: str = ""


@dataclass(frozen=True, kw_only=True)
class SiteFit:
    method: str
    source: Source
    reason: str = "asked for"  # why the site has this method, as the report says it
    calibrated_on: tuple[str, ...] = ()  # the variables whose past errors were learnt from
    power_limit_mw: np.ndarray | None = None  # by lead from 0, if the source draws power itself
    stored: Mapping[str, Stored] = field(default_factory=dict)
    notes: Sequence[str] = ()
    fell_back: str = ""  # why a better method could not be used


@dataclass
class Case:
    """One unit at one issue, with only what was known then."""

    job: Job
    horizon: Horizon
    hour_correlation: Callable[[], np.ndarray | None]  # in the reanalysis, which is read only if this is called
    past: Past | None = None  # None if nothing was observed at any site
    scored: str | None = None  # in a backtest, the one variable that is needed
    _outcomes: dict[str, SiteFit | Failed] = field(default_factory=dict)

    def attempt(self, method: "ShortMethod") -> SiteFit | Failed:
        """Each method is fitted once, however many others build on it."""
        if method.name not in self._outcomes:
            self._outcomes[method.name] = attempt(self, method.fit)
        return self._outcomes[method.name]

    def fit(self, method: "ShortMethod") -> SiteFit:
        if isinstance(outcome := self.attempt(method), Failed):
            raise CannotFit(outcome.reason)
        return outcome


@dataclass(frozen=True, kw_only=True)
class ShortMethod(Method):
    fit: Callable[[Case], SiteFit]  # raises CannotFit where the site's data do not allow it
    learns: bool  # from past forecasts and observations, which are read only then
