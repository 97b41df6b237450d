"""One site's part of an hourly run: its history, its stored model, and a block of its years."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np

import windscen
from windscen.clock import NOMINAL_YEAR, parse_zone, standard_offset
from windscen.compute.drawing import Draw
from windscen.inputs import observations, yearly_power
from windscen.inputs.fleet import Unit
from windscen.inputs.history import Hourly, Reanalysis
from windscen.inputs.power_sources import PowerSources
from windscen.models.common.calendar import Days
from windscen.models.common.series import fill_gaps
from windscen.models.common.streams import BLOCK, Block
from windscen.models.hourly import following, hourly_paper
from windscen.models.power.curves import Curve
from windscen.store.runs import models
from windscen.store.runs.packing import Packing, unpack
from windscen.store.runs.run_store import RunArray
from windscen.store.tables.snapshot import Snapshot
from windscen.studies.fitting import Fitted
from windscen.studies.hourly import summaries
from windscen.studies.hourly.following import MonthlyTargets
from windscen.studies.hourly.method import FleetStep, HourlyMethod, Outline, Sampler, Shared
from windscen.studies.identity import fingerprint
from windscen.studies.variables import Variables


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
class HourlyTask:
    """What every worker of an hourly run is told."""

    method: HourlyMethod[Any]
    history: Reanalysis
    snapshot: Snapshot
    timezone: str
    adjust_to_mast: bool
    power: PowerSources
    seed: int
    monthly: MonthlyTargets | None = None  # the months to follow

    @property
    def mast_versions(self) -> list[str] | None:
        return self.snapshot.versions("observed_wind", "cleaning") if self.adjust_to_mast else None

    def model_key(self, units: list[Unit], part: str) -> str:
        """Names a stored model. It changes whenever a fit on these units' history would."""
        hubs = [(site.code, site.hub_height_m) for unit in units for site in unit.members]
        data = self.timezone, self.history.versions(units), hubs, self.mast_versions
        return fingerprint(windscen.__version__, self.method.revisions, data, part)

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
        return self.power.unit_curve(unit, self.snapshot, NOMINAL_YEAR, means)


@dataclass(frozen=True)
class SiteHandle:
    """Stands for a site's model, which whoever draws reads from the store."""

    unit: Unit
    key: str
    means: dict[str, float]


@dataclass(frozen=True)
class SiteSummary:
    ceiling: float | None  # the most power it can give [MW]; None if it has wind only
    is_new: bool  # its model was fitted in this run
    means: dict[str, float]  # each member's mean speed
    years: list[int]  # of its history
    parameters: Variables  # what its method shows of the fit


def outline(unit: Unit, task: HourlyTask, step: FleetStep[Outline, Any]) -> Fitted[None, Outline]:
    return Fitted(None, step.outline(task.days(unit)[0]))


def _model(days: Days | None, site: SiteHandle, task: HourlyTask, shared: Shared[Any]) -> tuple[object, bool]:
    """The stored model, fitted now if need be, and whether it was."""
    place = models.location(task.snapshot.root, site.key)
    if (model := models.load(place, task.method.stored_as)) is not None:
        return model, False
    model = task.method.fit(days or task.days(site.unit)[0], shared)
    models.save(place, model)
    return model, True


def fit(unit: Unit, task: HourlyTask, shared: Shared[Any]) -> Fitted[SiteHandle, SiteSummary]:
    days, means, notes = task.days(unit)
    site = SiteHandle(unit, task.model_key([unit], shared.key), means)
    model, is_new = _model(days, site, task, shared)
    if task.method.notes:
        notes += task.method.notes(model)
    if task.monthly:
        notes += task.monthly.level_notes(unit.code, days)
    curve, remarks = task.curve(unit, means)
    years = np.unique(days.year[days.whole]).tolist()
    parameters = task.method.parameters(model, days) if task.method.parameters else {}
    summary = SiteSummary(curve.ceiling if curve else None, is_new, means, years, parameters)
    return Fitted(site, summary, notes + remarks)


def _sampler(site: SiteHandle, task: HourlyTask, shared: Shared[Any]) -> Sampler:
    method, model = task.method, _model(None, site, task, shared)[0]
    sample = method.sampler(model, shared, site.unit.code)
    if task.monthly is None:
        return sample
    targets = task.monthly.of(site.unit.code)
    follow = method.follower(model, shared) if method.follower else lambda block, _means: sample(block)

    def sample_following(block: Block) -> np.ndarray:
        means = targets[block.index * BLOCK :][: block.size]
        return following.scaled_to(follow(block, means), means)

    return sample_following


def drawer(
    fitted: Fitted[SiteHandle, SiteSummary], task: HourlyTask, shared: Shared[Any], packing: Packing | None
) -> Draw:
    site = fitted.model
    sample = _sampler(site, task, shared)
    to_power = packing and yearly_power.converter(site.unit, task.power, task.snapshot, site.means, task.seed, packing)

    def draw(block: Block) -> dict[str, np.ndarray]:
        speeds = sample(block)
        return {"wind_speed": speeds} | ({"power_mw": to_power(speeds, block)} if to_power else {})

    return draw


def write_history(
    position: int,
    fits: list[Fitted[SiteHandle, SiteSummary]],
    years: np.ndarray,
    task: HourlyTask,
    arrays: list[tuple[RunArray, Packing]],
) -> summaries.Piece:
    """The history goes into the run, so that its report and its reduction need nothing else."""
    site = fits[0].model
    speeds = task.days(site.unit)[0].as_years(years)
    curve = task.curve(site.unit, site.means)[0] if len(arrays) > 1 else None
    stored = []
    for (array, packing), values in zip(
        arrays, (speeds, curve.power(speeds) if curve else speeds * np.nan), strict=False
    ):
        array.write((position, 0, 0), packed := packing.pack(values)[None])
        stored.append(unpack(packed[0], array.spec.attrs))
    return summaries.of_history(*stored)
