"""One site's long-term extension: fitting it, and writing its history."""

from dataclasses import dataclass, replace

import numpy as np

from windscen.inputs import observations
from windscen.inputs.fleet import Unit
from windscen.inputs.history import Hourly
from windscen.inputs.months import local_hours
from windscen.models.common import streams
from windscen.models.common.autoregression import Autoregression
from windscen.models.common.calendar import MONTH_NAMES
from windscen.models.longterm import mcp, residuals
from windscen.store.runs.packing import SPEED
from windscen.store.runs.run_store import RunArray
from windscen.studies.fitting import Fitted
from windscen.studies.longterm import extension_scores, pairing
from windscen.studies.longterm.methods import line
from windscen.studies.longterm.pairing import Candidate, ExtensionTask, Paired, Ranked
from windscen.studies.variables import Variables

_WEAK_CORRELATION = 0.6  # the reference then explains about a third of the variance
_WORTHWHILE = 0.95  # at such a site, a method must cut the line's held-out squared error to this share


@dataclass(frozen=True)
class Extension:
    code: str
    candidate: Candidate
    regression: mcp.Regression
    noise: residuals.ResidualModel | None
    mast: Hourly


@dataclass(frozen=True)
class MeasuredResiduals:
    scores: Hourly
    memory: Autoregression


@dataclass(frozen=True, kw_only=True)
class SiteSummary:
    first_hour: int
    end_hour: int
    ranking: list[Ranked]
    means: dict[str, float]  # each member's mean wind, in proportion to the others'
    residuals: MeasuredResiduals | None
    variables: Variables


def _mast(unit: Unit, task: ExtensionTask) -> Hourly:
    masts = list(
        observations.observed_wind(
            task.snapshot, unit.members, task.shear_exponent, min_share=task.min_coverage
        ).values()
    )
    return Hourly(
        masts[0].first_hour,
        np.mean([mast.between(masts[0].first_hour, len(masts[0].values)) for mast in masts], axis=0),
    )


def _warnings(paired: Paired, task: ExtensionTask) -> list[str]:
    month, notes = paired.reference.month[paired.rows[paired.trains]], []
    if not mcp.has_every_month(month):
        thin = ", ".join(
            name
            for name, hours in zip(MONTH_NAMES, np.bincount(month, minlength=12), strict=True)
            if hours < mcp.MIN_HOURS_PER_MONTH
        )
        notes.append(f"the record lacks {thin}, so the model has no seasonal terms and those months are extrapolated")
    if task.held_out.is_asked_for and paired.trains.all():
        notes.append("nothing was measured in the test period, so the out-of-sample scores are cross-validated")
    if paired.reference.direction is None:
        notes.append("the reference has no direction, so the model has no terms for it")
    if np.isfinite(paired.reference.speed).sum() < 10 * 8760:
        notes.append("the reference has under ten years, which is short for a long-term history")
    return notes


def _member_means(unit: Unit, task: ExtensionTask) -> dict[str, float]:
    if len(unit.members) == 1:
        return {unit.codes[0]: 1.0}
    masts = observations.observed_wind(task.snapshot, unit.members, task.shear_exponent)
    return {code: float(np.nanmean(mast.values)) for code, mast in masts.items()}


def _all_scores(paired: Paired, task: ExtensionTask) -> np.ndarray:
    return np.array([extension_scores.scores(paired, yardstick, task) for yardstick in task.yardsticks])


def fit(item: tuple[Unit, list[Candidate]], task: ExtensionTask) -> Fitted[Extension, SiteSummary]:
    (unit, candidates), mast = item, _mast(item[0], task)
    candidate, paired, ranking = pairing.choose(candidates, mast, task)
    offset, correlation, aligned = mcp.clock_offset(paired.reference.speed, *paired.training[1:])
    method, notes = task.method, _warnings(paired, task)
    if offset:
        outcome = "it was moved to match" if task.align else "check the time zone it was ingested with, or give --align"
        notes.append(
            f"the mast's clock seems {abs(offset)} h {'ahead of' if offset > 0 else 'behind'} the reference's "
            f"(correlation {correlation:.3f}, {aligned:.3f} if moved); {outcome}"
        )
    moved_mast = replace(mast, first_hour=mast.first_hour - offset)
    moved = Paired.of(paired.first_hour, paired.reference, moved_mast, task.held_out)
    if task.align:
        mast, paired, correlation = moved_mast, moved, aligned
    if correlation < _WEAK_CORRELATION:
        if paired.held_out_error(method).mean() >= _WORTHWHILE * paired.held_out_error(line.METHOD).mean():
            method = line.METHOD
        notes.append(
            f"the correlation with the reference is weak ({correlation:.2f}), "
            f"so the history is little more than the mast's mean; the model is {method.name}"
        )
    reference, rows, measured = paired.training
    regression = mcp.fit(reference, rows, measured, method.form)
    noise, measured_residuals = None, None
    if not method.keeps_variance:
        noise, normal = residuals.fit(mcp.predict(regression, reference, rows), measured, rows)
        hourly = Hourly(paired.first_hour + int(rows[0]), normal.astype(np.float32))
        measured_residuals = MeasuredResiduals(hourly, noise.memory)
    scores = like_for_like = _all_scores(paired, task)
    if offset and not task.align:  # a method with lags absorbs a wrong clock, and would seem better for that alone
        like_for_like = _all_scores(moved, task)
    variables: Variables = {
        "reference": ((), candidate.label),
        "site_method": ((), method.name),
        "correlation": ((), correlation),
        "clock_offset_h": ((), offset),
        "fitted_hours": ((), len(rows)),
        "regression_uncertainty": ((), extension_scores.uncertainty_of_mean(paired, method)),
        "r2": (("model", "sample", "step"), scores[:, 0]),
        "r2_aligned": (("model", "sample", "step"), like_for_like[:, 0]),
        "mape": (("model", "sample", "step"), scores[:, 1]),
    }
    summary = SiteSummary(
        first_hour=paired.first_hour,
        end_hour=paired.first_hour + len(reference.speed),
        ranking=ranking,
        means=_member_means(unit, task),
        residuals=measured_residuals,
        variables=variables,
    )
    return Fitted(Extension(unit.code, candidate, regression, noise, mast), summary, notes)


@dataclass(frozen=True, kw_only=True)
class Output:
    first_hour: int
    hours: int
    arrays: list[RunArray]  # the best estimate, that with residuals, and the mast
    shocks: dict[str, dict[str, float]]  # by site, its weight on each site's stream of shocks


def write(position: int, fits: list[Fitted[Extension, SiteSummary]], output: Output, task: ExtensionTask) -> None:
    model = fits[0].model
    first_hour, reference = model.candidate.load(task.zone)
    predicted = Hourly(first_hour, mcp.predict(model.regression, reference, np.arange(len(reference.speed))))
    varied = best = predicted.between(output.first_hour, output.hours)
    if model.noise:
        weights = output.shocks[model.code].items()
        sources = ((weight, streams.generator(task.seed, "residuals", code)) for code, weight in weights)
        scores = residuals.draw_scores(model.noise.memory, sources, output.hours)
        hours = local_hours(output.first_hour, output.hours, task.zone)
        varied = residuals.restore(model.noise, best, scores, hours.months.year.to_numpy()[hours.month])
    mast = model.mast.between(output.first_hour, output.hours)
    for array, speeds in zip(output.arrays, (best, varied, mast), strict=True):
        array.write((position, 0), SPEED.pack(speeds)[None])
