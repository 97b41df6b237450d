"""A group of sites' part of a short-term run: choosing each one's method, fitting it, and drawing its scenarios."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from windscen.compute.drawing import Draw, as_stored
from windscen.errors import CannotFit
from windscen.inputs import track_record
from windscen.inputs.ensembles import Ensemble
from windscen.inputs.fleet import Unit
from windscen.inputs.history import Hourly, Reanalysis, hour_number
from windscen.inputs.track_record import Record, View
from windscen.models.common.streams import Block
from windscen.models.power.curves import Curve
from windscen.models.short import short_paper
from windscen.settings import ShortSettings
from windscen.store.tables.snapshot import Snapshot
from windscen.studies.short.calibrated_sites import Calibrated, calibrate
from windscen.studies.study import Fitted, attempt


@dataclass(frozen=True)
class Job:
    unit: Unit
    ensemble: Ensemble
    curve: Curve | None
    curve_notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Plan:
    method: str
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
        if not self.half_hourly:
            return hourly
        values = np.repeat(hourly, 2, axis=-1)[..., :-1]
        values[..., 1::2] = (hourly[..., :-1] + hourly[..., 1:]) / 2
        return values


@dataclass(frozen=True)
class Paper:
    code: str
    issue: str
    model: short_paper.PaperModel

    def hourly(self, block: Block) -> dict[str, np.ndarray]:
        return {"wind_speed": short_paper.sample(self.model, block.rng("short", self.issue, self.code), block.size)}


@dataclass(frozen=True)
class SiteModel:
    source: Paper | Calibrated
    curve: Curve | None

    def draw(self, block: Block, plan: Plan) -> dict[str, np.ndarray]:
        drawn = {name: plan.at_output_step(values) for name, values in self.source.hourly(block).items()}
        if plan.half_hourly and isinstance(self.source, Calibrated) and "power_mw" in drawn:
            # The half hour before new capacity starts would otherwise have half of it.
            drawn["power_mw"] = np.minimum(drawn["power_mw"], np.repeat(self.source.base[plan.leads], 2)[:-1])
        if "wind_speed" in drawn:
            drawn["wind_speed"] = as_stored(drawn["wind_speed"])
        if "power_mw" not in drawn and self.curve:
            drawn["power_mw"] = self.curve.power(drawn["wind_speed"])
        return drawn


def hour_correlation(history: Hourly | None, plan: Plan) -> np.ndarray | None:
    if history is None:
        return None
    first_start = (hour_number(plan.hours[0]) - history.first_hour) % 24
    return short_paper.window_correlation(history.values, first_start, len(plan.hours))


def history_of(unit: Unit, reanalysis: Reanalysis) -> Hourly | None:
    return reanalysis.speed(unit)[0] if any(code in reanalysis.chosen for code in unit.codes) else None


def _forecast_summary(job: Job, plan: Plan) -> dict[str, Any]:
    """The forecast itself, kept in the run so that its report needs nothing else."""
    ensemble = job.ensemble
    speed, power = (plan.at_output_step(ensemble.combined(values)) for values in (ensemble.speed, ensemble.power))
    member_speed, member_power = plan.at_output_step(ensemble.speed), plan.at_output_step(ensemble.power)
    if job.curve is not None:
        power = np.where(np.isnan(power), job.curve.power(speed), power)
        member_power = np.where(np.isnan(member_power), job.curve.power(member_speed), member_power)
    return {
        "forecast_wind_speed": speed,
        "forecast_power_mw": power,
        "member_wind_speed": dict(zip(ensemble.members, member_speed, strict=True)),
        "member_power_mw": dict(zip(ensemble.members, member_power, strict=True)),
        "ceiling": job.curve.ceiling if job.curve else None,
    }


def fit_paper(job: Job, plan: Plan, target: np.ndarray | None) -> Fitted:
    """`target` is the correlation between the hours, if the reanalysis gives one."""
    ensemble, settings, notes = job.ensemble, plan.settings, []
    if not ensemble.has_wind and np.isfinite(ensemble.power).any():
        raise CannotFit("its forecast has power and no wind, and the paper's method needs wind")
    marginals = short_paper.fit_marginals(ensemble.speed, settings.assumed_shape)
    if np.isnan(marginals.aic):
        notes.append(
            f"one member, or identical ones, so the spread is assumed (Weibull shape {settings.assumed_shape:g})"
        )
    elif marginals.hours_without_spread:
        notes.append("some hours have one member, or identical ones, and take the spread of the hours around them")
    if target is None:
        hourly = settings.assumed_hourly_correlation
        notes.append(
            f"too little reanalysis or none, so the correlation between hours is assumed ({hourly:g} at one hour)"
        )
        target = short_paper.decaying_correlation(hourly, len(plan.hours))
    summary = _forecast_summary(job, plan) | {
        "site_method": "paper",
        "calibrated_on": "",
        "has_wind": True,
        "weibull_scale": plan.at_output_step(marginals.scale),
        "weibull_shape": plan.at_output_step(marginals.shape),
        "aic": marginals.aic,
    }
    return Fitted(
        SiteModel(Paper(job.unit.code, plan.issue.isoformat(), short_paper.fit(marginals, target)), job.curve),
        summary,
        notes,
    )


def _fit_calibrated(job: Job, plan: Plan, view: View, record: Record) -> Fitted:
    model, notes = calibrate(view, record, plan.leads), []
    summary = _forecast_summary(job, plan) | {"site_method": "calibrated", "calibrated_on": " ".join(model.models)}
    if "power_mw" in model.models:
        summary["ceiling"] = float(model.base.max())
        notes += ["no capacity is stated, so power stays within 5% above the most that was seen"] * bool(
            np.isnan(record.capacity).any()
        )
    if "wind_speed" not in model.models and job.ensemble.has_wind:
        model = replace(model, paper_wind=short_paper.fit_marginals(job.ensemble.speed, plan.settings.assumed_shape))
    # At a lead that past issues say little about, most of the score is the site's own noise.
    learnt = np.any([own.own_deviation < 0.7 for own in model.models.values()], axis=0)
    if learnt.any() and (last := np.flatnonzero(learnt)[-1]) + 24 < plan.leads.stop - 1:
        notes.append(f"past forecasts reach only {last} h ahead, so the bands beyond that are too narrow")
    elif not learnt[plan.leads].all():
        notes.append("some hours were hardly ever observed; there it varies on its own, so totals are too narrow")
    past = min(int(own.loadings.any(1).sum()) for own in model.models.values())
    what = " and ".join("wind" if name == "wind_speed" else "power" for name in model.models)
    summary |= {
        "has_wind": job.ensemble.has_wind,
        "method_reason": f"learnt from {past} past issues of observed {what}",
    }
    return Fitted(SiteModel(model, job.curve), summary, notes)


def _fit_site(job: Job, plan: Plan, view: View | None, record: Record | None) -> Fitted:
    reason = "asked for" if plan.method == "paper" else "it has no observations at the hours of past forecasts"
    if view and record and not (fitted := attempt(job, _fit_calibrated, plan, view, record)).failure:
        return fitted
    if view and record:
        reason = fitted.failure
    if plan.method == "calibrated":
        raise CannotFit(reason)
    if not job.ensemble.has_wind and np.isfinite(job.ensemble.power).any() and plan.method == "auto":
        raise CannotFit(f"its forecast has power and no wind, which only calibration can use, and {reason}")
    fitted = fit_paper(job, plan, hour_correlation(history_of(job.unit, plan.reanalysis), plan))
    fallback = [f"uncalibrated, by the paper's method: {reason}"] * (plan.method == "auto")
    return Fitted(fitted.model, fitted.summary | {"method_reason": reason}, [*fallback, *fitted.notes])


def fit_group(jobs: list[Job], plan: Plan, snapshot: Snapshot, issues: pd.DatetimeIndex | None) -> list[Fitted]:
    """`issues` are the past ones to learn from, then today's; None if there is nothing to learn from."""
    if issues is None:
        return [attempt(job, _fit_site, plan, None, None) for job in jobs]
    records = track_record.load(
        snapshot, [job.unit for job in jobs], issues, plan.leads.stop, plan.zone, plan.reanalysis.shear_exponent
    )
    view = View.at(records, plan.issue, plan.settings.training_days, plan.settings.observation_delay_h)
    return [attempt(job, _fit_site, plan, view, record) for job, record in zip(jobs, records, strict=True)]


def drawer(fitted: Fitted, plan: Plan) -> Draw:
    return partial(fitted.model.draw, plan=plan)
