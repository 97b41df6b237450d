"""One site's part of an hourly run: its history, its stored model, and a block of its years."""

from dataclasses import dataclass
from datetime import tzinfo
from functools import lru_cache
from typing import Any

import numpy as np

import windscen
from windscen.clock import NOMINAL_YEAR, parse_zone, standard_offset
from windscen.compute.drawing import Draw
from windscen.inputs import observations, power
from windscen.inputs.fleet import Unit
from windscen.inputs.history import Hourly, Reanalysis
from windscen.models.common.calendar import Days
from windscen.models.common.series import fill_gaps
from windscen.models.common.streams import BLOCK, Block
from windscen.models.hourly import fleet_weather, hourly_paper, persistent
from windscen.models.hourly.fleet_weather import FleetModel, Weather
from windscen.models.power.curves import Curve
from windscen.store.runs import models
from windscen.store.runs.packing import SPEED, SPEED_STEP, Packing
from windscen.store.runs.run_store import RunArray
from windscen.store.tables.snapshot import Snapshot
from windscen.studies.study import Fitted, fingerprint

_ROWS_IN_CACHE = 8


def local_days(series: Hourly, zone: tzinfo) -> Days:
    """Whole local days in standard time. Gaps of an hour or two are bridged rather than cost a day."""
    shift = round(standard_offset(zone).total_seconds() / 3600)
    first_day = (series.first_hour + shift) // 24
    count = (series.first_hour + len(series.values) - 1 + shift) // 24 - first_day + 1
    speeds = (
        Hourly(series.first_hour, fill_gaps(series.values, 3))
        .between(24 * first_day - shift, 24 * count)
        .reshape(count, 24)
    )
    speeds[np.isnan(speeds).any(1)] = np.nan
    return Days(first_day, speeds)


@dataclass(frozen=True)
class Plan:
    method: str
    history: Reanalysis
    snapshot: Snapshot
    timezone: str
    adjust_to_mast: bool

    def key(self, units: list[Unit], *more: object, version: str = windscen.__version__) -> str:
        """Changes when a fit on these units' history would."""
        masts = self.snapshot.versions("observed_wind", "cleaning") if self.adjust_to_mast else None
        hubs = [(site.code, site.hub_height_m) for unit in units for site in unit.members]
        return fingerprint(version, self.method, self.timezone, self.history.versions(units), hubs, masts, more)

    def days(self, unit: Unit) -> tuple[Days, dict[str, float], list[str]]:
        """The unit's history, its members' mean speeds, and notes."""
        zone, (series, means) = parse_zone(self.timezone), self.history.speed(unit)
        days = local_days(series, zone)
        if not self.adjust_to_mast:
            return days, means, []
        masts = observations.observed_wind(self.snapshot, unit.members, self.history.shear_exponent)
        if len(masts) < len(unit.members):
            return days, means, ["no observed wind, so its history is not adjusted"]
        measured = np.mean([mast.between(series.first_hour, len(series.values)) for mast in masts.values()], axis=0)
        return (
            hourly_paper.adjust_to_mast(days, local_days(Hourly(series.first_hour, measured), zone).speeds.mean(1)),
            means,
            [],
        )

    def curve(self, unit: Unit, means: dict[str, float]) -> tuple[Curve | None, list[str]]:
        return power.unit_curve(unit, power.load_curves(self.snapshot, unit.codes), NOMINAL_YEAR, means, any_year=True)


@dataclass(frozen=True)
class Fleet:
    key: str
    model: FleetModel

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fleet) and other.key == self.key


@lru_cache(maxsize=9)  # the sites that a worker takes in turn all need the same eight blocks, and the pilot
def _weather(fleet: Fleet, block: Block) -> Weather:
    return fleet_weather.sample(fleet.model, block.rng("fleet weather"), block.size)


def outline(unit: Unit, plan: Plan) -> Fitted:
    return Fitted(summary={"outline": persistent.outline(plan.days(unit)[0])})


@dataclass(frozen=True)
class Site:
    """A light handle: the model itself is read from the store by whoever draws."""

    unit: Unit
    key: str
    means: dict[str, float]


def _model(days: Days | None, site: Site, plan: Plan, fleet: Fleet | None) -> tuple[Any, bool]:
    """The stored model, fitted now if need be, and whether it was."""
    place = models.location(plan.snapshot.root, site.key)
    model: Any = models.load(place, persistent.SiteModel if fleet else hourly_paper.PaperModel)
    if model is not None:
        return model, False
    days = days or plan.days(site.unit)[0]
    model = persistent.fit(days, fleet.model, _weather(fleet, Block(0, -1, BLOCK))) if fleet else hourly_paper.fit(days)
    models.save(place, model)
    return model, True


def fit(unit: Unit, plan: Plan, fleet: Fleet | None) -> Fitted:
    days, means, notes = plan.days(unit)
    site = Site(unit, plan.key([unit], fleet and fleet.key), means)
    model, is_new = _model(days, site, plan, fleet)
    if fleet and model.shared_share < 0.8:
        notes.append("its history lacks many of the other sites' days, so its correlation with them is understated")
    curve, remarks = plan.curve(unit, means)
    years = (days.year[0] + np.flatnonzero(np.bincount(days.year - days.year[0], days.whole))).tolist()
    return Fitted(
        site,
        {"ceiling": curve.ceiling if curve else None, "is_new": is_new, "means": means, "years": years},
        notes + remarks,
    )


class _Power:
    """Packed power from packed speeds."""

    def __init__(self, curve: Curve, packing: Packing) -> None:
        self._curve, self._packing, self._table = curve, packing, None
        if curve.power(np.zeros((1, 1), np.float32)).size == 1:  # the same at every hour, so one look-up does it
            self._table = packing.pack(
                curve.power(np.arange(SPEED.missing + 1, dtype=np.float32) * np.float32(SPEED_STEP))
            )

    def __call__(self, speeds: np.ndarray) -> np.ndarray:
        packed = np.empty(speeds.shape, self._packing.dtype)
        for first in range(0, len(speeds), _ROWS_IN_CACHE):
            rows = speeds[first : first + _ROWS_IN_CACHE]
            own = (
                self._packing.pack(self._curve.power(rows * np.float32(SPEED_STEP)))
                if self._table is None
                else self._table.take(rows)
            )
            packed[first : first + _ROWS_IN_CACHE] = own
        return packed


def drawer(fitted: Fitted, plan: Plan, fleet: Fleet | None, packing: Packing | None) -> Draw:
    site: Site = fitted.model
    model, _ = _model(None, site, plan, fleet)
    sampler = persistent.Sampler(model, fleet.model) if fleet else None
    curve = plan.curve(site.unit, site.means)[0] if packing else None
    to_power = _Power(curve, packing) if curve and packing else None

    def draw(block: Block) -> dict[str, np.ndarray]:
        if sampler and fleet:
            speeds = sampler.sample(_weather(fleet, block))
        else:
            speeds = hourly_paper.sample(model, block.rng("hourly", site.unit.code), block.size)
        return {"wind_speed": speeds} | ({"power_mw": to_power(speeds)} if to_power else {})

    return draw


def write_history(
    position: int, fits: list[Fitted], years: np.ndarray, plan: Plan, arrays: list[tuple[RunArray, Packing]]
) -> None:
    """The history goes into the run, so that its report and its reduction need nothing else."""
    site: Site = fits[0].model
    speeds = plan.days(site.unit)[0].as_years(years)
    curve = plan.curve(site.unit, site.means)[0] if len(arrays) > 1 else None
    for (array, packing), values in zip(
        arrays, (speeds, curve.power(speeds) if curve else speeds * np.nan), strict=False
    ):
        array.write((position, 0, 0), packing.pack(values)[None])
