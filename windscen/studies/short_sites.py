"""One site's part of a short-term run: fitting it, and drawing a block of its scenarios."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from windscen.errors import CannotFit
from windscen.models import short_paper
from windscen.models.curves import Curve
from windscen.models.streams import Block
from windscen.settings import ShortSettings
from windscen.studies.drawing import Draw, as_stored
from windscen.studies.ensembles import Ensemble
from windscen.studies.fleet import Unit
from windscen.studies.history import Reanalysis, hour_number
from windscen.studies.study import Fitted


@dataclass(frozen=True)
class Job:
    unit: Unit
    ensemble: Ensemble
    curve: Curve | None


@dataclass(frozen=True)
class Plan:
    issue: pd.Timestamp
    hours: pd.DatetimeIndex
    half_hourly: bool
    reanalysis: Reanalysis
    settings: ShortSettings

    @property
    def times(self) -> pd.DatetimeIndex:
        return pd.date_range(self.hours[0], self.hours[-1], freq="30min", unit="s") if self.half_hourly else self.hours

    def at_output_step(self, hourly: np.ndarray) -> np.ndarray:
        if not self.half_hourly:
            return hourly
        values = np.repeat(hourly, 2, axis=-1)[..., :-1]
        values[..., 1::2] = (hourly[..., :-1] + hourly[..., 1:]) / 2
        return values


@dataclass(frozen=True)
class PaperSite:
    code: str
    model: short_paper.PaperModel
    curve: Curve | None

    def draw(self, block: Block, plan: Plan) -> dict[str, np.ndarray]:
        hourly = short_paper.sample(self.model, block.rng("short", plan.issue.isoformat(), self.code), block.size)
        speed = as_stored(plan.at_output_step(hourly))
        return {"wind_speed": speed} | ({"power_mw": self.curve.power(speed)} if self.curve else {})


def hour_correlation(unit: Unit, plan: Plan) -> np.ndarray | None:
    if not any(code in plan.reanalysis.chosen for code in unit.codes):
        return None
    history, _ = plan.reanalysis.speed(unit)
    first_start = (hour_number(plan.hours[0]) - history.first_hour) % 24
    return short_paper.window_correlation(history.values, first_start, len(plan.hours))


def forecast_summary(job: Job, plan: Plan) -> dict[str, Any]:
    """The forecast itself, kept in the run so that its report needs nothing else."""
    ensemble = job.ensemble
    speed = plan.at_output_step(ensemble.combined(ensemble.speed))
    power = plan.at_output_step(ensemble.combined(ensemble.power))
    member_speed, member_power = plan.at_output_step(ensemble.speed), plan.at_output_step(ensemble.power)
    if job.curve is not None:
        power = np.where(np.isnan(power), job.curve.power(speed), power)
        member_power = np.where(np.isnan(member_power), job.curve.power(member_speed), member_power)
    return {
        "forecast_wind_speed": speed,
        "forecast_power_mw": power,
        "member_wind_speed": dict(zip(ensemble.members, member_speed, strict=True)),
        "member_power_mw": dict(zip(ensemble.members, member_power, strict=True)),
    }


def fit_paper(job: Job, plan: Plan, target: np.ndarray | None) -> Fitted:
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
    if np.isnan(marginals.scale).any():
        notes.append("the forecast does not cover every hour of the run; those hours are empty")
    if target is None:
        hourly = settings.assumed_hourly_correlation
        notes.append(
            f"too little reanalysis or none, so the correlation between hours is assumed ({hourly:g} at one hour)"
        )
        target = short_paper.decaying_correlation(hourly, len(plan.hours))
    summary = forecast_summary(job, plan) | {
        "site_method": "paper",
        "has_wind": True,
        "ceiling": job.curve.ceiling if job.curve else None,
        "weibull_scale": plan.at_output_step(marginals.scale),
        "weibull_shape": plan.at_output_step(marginals.shape),
        "aic": marginals.aic,
    }
    return Fitted(PaperSite(job.unit.code, short_paper.fit(marginals, target), job.curve), summary, notes)


def fit_site(job: Job, plan: Plan) -> Fitted:
    return fit_paper(job, plan, hour_correlation(job.unit, plan))


def drawer(fitted: Fitted, plan: Plan) -> Draw:
    return partial(fitted.model.draw, plan=plan)
