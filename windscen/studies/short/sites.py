"""A group of sites' part of a short-term run: fitting each one, and drawing its scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from windscen.compute.drawing import Draw, as_stored
from windscen.inputs import track_record
from windscen.inputs.fleet import Unit
from windscen.inputs.history import Hourly, hour_number
from windscen.models.common.streams import Block
from windscen.models.power.curves import Curve
from windscen.models.short import short_paper
from windscen.store.backend.location import Location
from windscen.store.runs.set_aside import SetAside, set_aside
from windscen.store.tables.snapshot import Snapshot
from windscen.studies.fitting import Failed, Fitted, attempt
from windscen.studies.identity import fingerprint
from windscen.studies.short.lessons import Learner, LoadRecords, Past
from windscen.studies.short.method import Case, Horizon, Job, ShortMethod, SiteFit, Stored


@dataclass(frozen=True)
class SiteModel:
    fit: SiteFit
    curve: Curve | None

    def draw(self, block: Block, horizon: Horizon) -> dict[str, np.ndarray]:
        drawn = {name: horizon.at_output_step(values) for name, values in self.fit.source.hourly(block).items()}
        if horizon.half_hourly and (limit := self.fit.power_limit_mw) is not None:
            # The half hour before new capacity starts would otherwise have half of it.
            drawn["power_mw"] = np.minimum(drawn["power_mw"], np.repeat(limit[horizon.leads], 2)[:-1])
        if "wind_speed" in drawn:
            drawn["wind_speed"] = as_stored(drawn["wind_speed"])
        if "power_mw" not in drawn and self.curve:
            drawn["power_mw"] = self.curve.power(drawn["wind_speed"])
        return drawn


@dataclass(frozen=True)
class SiteSummary:
    """What the run keeps of a site besides its scenarios. With the forecast there, its report needs nothing else."""

    method: str
    reason: str
    calibrated_on: tuple[str, ...]
    has_wind: bool
    draws_power: bool  # by itself, and not through the curve
    ceiling: float | None  # the most power it can give [MW]; None if it has wind only
    stored: Mapping[str, Stored]  # at the run's time steps
    members: Mapping[str, Mapping[str, np.ndarray]]  # by variable, then by member


def hour_correlation(history: Hourly | None, horizon: Horizon) -> np.ndarray | None:
    """Between the horizon's hours, over windows of the history that start at the same hour of the day."""
    if history is None:
        return None
    first_start = (hour_number(horizon.hours[0]) - history.first_hour) % 24
    return short_paper.window_correlation(history.values, first_start, len(horizon.hours))


def record_loader(snapshot: Snapshot, issues: pd.DatetimeIndex, horizon: Horizon) -> LoadRecords:
    shear_exponent = horizon.reanalysis.shear_exponent
    return lambda units: track_record.load(snapshot, units, issues, horizon.leads.stop, horizon.zone, shear_exponent)


def _summary(job: Job, horizon: Horizon, fit: SiteFit) -> SiteSummary:
    ensemble, at_step = job.ensemble, horizon.at_output_step
    speed, power = at_step(ensemble.combined(ensemble.speed)), at_step(ensemble.combined(ensemble.power))
    member_speed, member_power = at_step(ensemble.speed), at_step(ensemble.power)
    ceiling = None
    if job.curve is not None:
        power = np.where(np.isnan(power), job.curve.power(speed), power)
        member_power = np.where(np.isnan(member_power), job.curve.power(member_speed), member_power)
        ceiling = job.curve.ceiling
    stored = {"forecast_wind_speed": Stored(speed, "m s-1"), "forecast_power_mw": Stored(power, "MW")}
    for name, own in fit.stored.items():
        stored[name] = Stored(at_step(own.values), own.units) if isinstance(own.values, np.ndarray) else own
    return SiteSummary(
        method=fit.method,
        reason=fit.reason,
        calibrated_on=fit.calibrated_on,
        has_wind=ensemble.has_wind,
        draws_power=fit.power_limit_mw is not None,
        ceiling=ceiling if fit.power_limit_mw is None else float(fit.power_limit_mw.max()),
        stored=stored,
        members={
            "member_wind_speed": dict(zip(ensemble.members, member_speed, strict=True)),
            "member_power_mw": dict(zip(ensemble.members, member_power, strict=True)),
        },
    )


FittedSite = Fitted[SetAside[SiteModel], SiteSummary]


def _fit_site(job: Job, method: ShortMethod, horizon: Horizon, past: Past | None, scratch: Location) -> FittedSite:
    fit = Case(job, horizon, lambda: hour_correlation(horizon.history_of(job.unit), horizon), past).fit(method)
    model = set_aside(SiteModel(fit, job.curve), scratch / fingerprint(job.unit.code))
    return Fitted(model, _summary(job, horizon, fit), fit.notes)


def fit_group(
    jobs: list[Job],
    method: ShortMethod,
    horizon: Horizon,
    snapshot: Snapshot,
    issues: pd.DatetimeIndex | None,
    observed: list[Unit],
    scratch: Location,
) -> list[FittedSite | Failed]:
    """`issues` are the past ones to learn from, then today's, or None. `observed` units may lend their errors."""
    if issues is None:
        return [attempt(job, _fit_site, method, horizon, None, scratch) for job in jobs]
    load = record_loader(snapshot, issues, horizon)
    pasts = Learner([job.unit for job in jobs], observed, load, horizon.settings).at(horizon.issue)
    return [attempt(job, _fit_site, method, horizon, past, scratch) for job, past in zip(jobs, pasts, strict=True)]


def drawer(fitted: FittedSite, horizon: Horizon) -> Draw:
    return partial(fitted.model.fetch().draw, horizon=horizon)
