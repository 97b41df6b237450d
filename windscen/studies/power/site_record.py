"""What `fit-power` knows of one site before the fit, and what it has learnt after it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np
import pandas as pd

from windscen.errors import CannotFit
from windscen.inputs import power
from windscen.inputs.fleet import Site
from windscen.inputs.history import Hourly, Reanalysis
from windscen.inputs.months import LocalHours, local_hours
from windscen.models.common.calendar import leap_day_of_year
from windscen.models.power.scatter import Scatter
from windscen.models.power.weather import Weather
from windscen.store.tables.snapshot import Snapshot
from windscen.studies.power.method import PowerFit, PowerMethod

ESTIMATES = ("learnt", "best single curve", "own curve")
_MOST_ABOVE_CAPACITY = 0.02  # of the record; fewer are faults of the meter, and more mean a wrong capacity or unit


@dataclass(frozen=True)
class PowerTask:
    """What every worker of a `fit-power` run is told."""

    method: PowerMethod
    history: Reanalysis
    snapshot: Snapshot
    zone: tzinfo
    test_from: pd.Timestamp | None  # UTC
    seed: int


@dataclass(frozen=True)
class SiteWeather:
    site: Site
    first_hour: int
    hours: LocalHours
    weather: Weather

    @classmethod
    def load(cls, site: Site, task: PowerTask) -> "SiteWeather":
        speed, direction = task.history.site_speed(site), task.history.site_direction(site)
        if not np.nanstd(speed.values) > 0:
            raise CannotFit("its reanalysis wind never changes")
        hours = local_hours(speed.first_hour, len(speed.values), task.zone)
        day, hour = leap_day_of_year(hours.local.to_numpy()), hours.local.hour.to_numpy()
        weather = Weather(speed.values, hour, day, direction.values if direction else None)
        return cls(site, speed.first_hour, hours, weather)

    def by_own_curve(self, curves: power.SiteCurves | None, capacity_mw: float) -> np.ndarray:
        """The capacity factor that its stored curve gives; all NaN without one."""
        curve = curves.on_calendar(self.site, self.hours.local)[0] if curves else None
        return curve.power(self.weather.speed) / capacity_mw if curve else np.full(len(self.weather.speed), np.nan)


@dataclass(frozen=True, kw_only=True)
class Learnt:
    basis: str  # "hours", "months" or "neighbours"
    fit: PowerFit
    capacity_mw: float
    mean_capacity_factor: float  # over the whole reanalysis
    uncertainty: float
    scatter: Scatter | None = None  # around the table, for scenarios
    best_scatter: Scatter | None = None  # around the best estimate, for the history
    observed: Hourly | None = None  # capacity factor
    use: Hourly | None = None
    months: pd.DataFrame | None = None  # `observed` and `estimated` capacity factors over the same hours, and `use`
    scores: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # by one of `ESTIMATES`
    tested: bool = False  # the scores are of data that the fit did not see
    lenders: tuple[str, ...] = ()


def stated_or_peak(capacity_mw: np.ndarray, power_mw: np.ndarray, peak_share: float) -> tuple[np.ndarray, list[str]]:
    """Capacity in service, NaN where there is none. If unstated, the meter's peak is taken as `peak_share` of it."""
    if not np.isnan(capacity_mw).all():
        return np.where(capacity_mw > 0, capacity_mw, np.nan), []
    if not (peak := np.nanquantile(power_mw, 0.999)) > 0:
        raise CannotFit("its meter shows no generation")
    note = "no capacity is stated, so its highest generation stands for it; give the site a capacity_mw"
    return np.full(len(power_mw), round(peak / peak_share, 1)), [note]


def require_within_capacity(above: np.ndarray, known: np.ndarray, steps: str) -> None:
    if (share := above.sum() / max(known.sum(), 1)) > _MOST_ABOVE_CAPACITY and above.sum() > 1:
        raise CannotFit(
            f"its generation is above its capacity in {share:.0%} of the {steps}; correct capacity_mw and its start "
            "dates in the sites table, or the unit that the generation was ingested with"
        )
