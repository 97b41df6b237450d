"""One site's long-term extension: preparing its record, choosing a reference, fitting, and scoring."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from windscen.errors import CannotFit
from windscen.inputs import observations
from windscen.inputs.fleet import Site, Unit
from windscen.inputs.history import Hourly, Reanalysis, hour_number
from windscen.inputs.months import local_hours
from windscen.models.common import streams
from windscen.models.common.calendar import MONTH_NAMES
from windscen.models.common.point_scores import r_squared
from windscen.models.longterm import mcp, residuals
from windscen.store.runs.packing import SPEED
from windscen.store.runs.run_store import RunArray
from windscen.store.tables.snapshot import Snapshot
from windscen.studies.fitting import Fitted
from windscen.studies.longterm.method import ExtensionMethod
from windscen.studies.longterm.methods import line
from windscen.studies.variables import Variables

STEPS = ("hourly", "daily", "monthly")
SAMPLES = ("in", "out")
_MIN_DAYS = 30  # fewer hold too few spells of weather to fit on
_WEAK_CORRELATION = 0.6  # the reference then explains about a third of the variance
_WORTHWHILE = 0.95  # at such a site, a method must cut the line's held-out squared error to this share


@dataclass(frozen=True)
class Candidate:
    """A reference: a source of reanalysis, at the unit's own sites or at another node."""

    label: str
    history: Reanalysis
    unit: Unit

    def load(self, zone: tzinfo) -> tuple[int, mcp.Reference]:
        speed, _ = self.history.speed(self.unit)
        count, vanes = len(speed.values), self.history.levels(self.unit.members[0], "wind_direction")
        vane = (
            max(vanes.items(), key=lambda level: (np.isfinite(level[1].values).mean() > 0.5, level[0]))[1]
            if vanes
            else None
        )
        hours = local_hours(speed.first_hour, count, zone)
        hour, month = hours.local.hour.to_numpy(), (hours.months.month.to_numpy() - 1)[hours.month]
        direction = vane.between(speed.first_hour, count) if vane else None
        return speed.first_hour, mcp.Reference(
            speed.values, direction, hour, month, mcp.periodogram_peaks(speed.values)
        )


@dataclass(frozen=True, kw_only=True)
class ExtensionTask:
    snapshot: Snapshot
    zone: tzinfo
    method: ExtensionMethod
    yardsticks: list[ExtensionMethod]  # every method is scored at every site
    test_from: pd.Timestamp | None
    min_coverage: float
    align: bool
    shear_exponent: float
    seed: int


@dataclass(frozen=True)
class _Paired:
    """The mast's hours that a reference also has, as rows of that reference."""

    first_hour: int
    reference: mcp.Reference
    rows: np.ndarray
    measured: np.ndarray
    trains: np.ndarray

    @classmethod
    def of(cls, first_hour: int, reference: mcp.Reference, mast: Hourly, test_from: pd.Timestamp | None) -> "_Paired":
        measured = mast.between(first_hour, len(reference.speed))
        rows = np.flatnonzero(np.isfinite(measured + reference.speed))
        trains = rows + first_hour < (np.inf if test_from is None else hour_number(test_from))
        return cls(first_hour, reference, rows, measured[rows].astype(float), trains)

    @property
    def training(self) -> tuple[mcp.Reference, np.ndarray, np.ndarray]:
        return self.reference, self.rows[self.trains], self.measured[self.trains]

    @property
    def is_enough(self) -> bool:
        return (
            self.trains.sum() >= 24 * _MIN_DAYS
            and self.measured[self.trains].std() > 0 < self.reference.speed[self.rows].std()
        )

    def held_out_error(self, method: ExtensionMethod) -> pd.Series:
        reference, rows, measured = self.training
        return pd.Series(
            (mcp.cross_validated(reference, rows, measured, method.form) - measured) ** 2, rows + self.first_hour
        )


@dataclass(frozen=True)
class Extension:
    code: str
    candidate: Candidate
    regression: mcp.Regression
    noise: residuals.ResidualModel | None
    mast: Hourly


@dataclass(frozen=True)
class Ranked:
    reference: str
    rmse: float  # cross-validated [m/s]
    years: float


@dataclass(frozen=True, kw_only=True)
class SiteSummary:
    first_hour: int
    end_hour: int
    ranking: list[Ranked]
    means: dict[str, float]  # each member's mean wind, in proportion to the others'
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


def _choose(candidates: list[Candidate], mast: Hourly, task: ExtensionTask) -> tuple[Candidate, _Paired, list[Ranked]]:
    """The reference with the least held-out error on shared hours, unless it is under half as long as another."""
    pairs = [(one, _Paired.of(*one.load(task.zone), mast, task.test_from)) for one in candidates]
    if not (usable := [(one, paired) for one, paired in pairs if paired.is_enough]):
        days = max(paired.trains.sum() for _, paired in pairs) / 24
        raise CannotFit(
            f"its sound measurements meet the reference on {days:.0f} "
            f"days{' before --test-from' * (task.test_from is not None)}, "
            f"and {_MIN_DAYS} with varying wind are needed; check their dates, their time step and --min-coverage"
        )
    errors = pd.concat([paired.held_out_error(task.method) for _, paired in usable], axis=1)
    rmse = np.sqrt((errors.dropna() if len(errors.dropna()) >= 24 * _MIN_DAYS else errors).mean().to_numpy())
    years = np.array([np.isfinite(paired.reference.speed).sum() / 8766 for _, paired in usable])
    order = np.lexsort((rmse, years < years.max() / 2))
    ranking = [
        Ranked(usable[at][0].label, rmse=round(float(rmse[at]), 4), years=round(float(years[at]), 1)) for at in order
    ]
    candidate, paired = usable[order[0]]
    return candidate, paired, ranking


def _by_step(
    paired: _Paired, rows: np.ndarray, fitted: np.ndarray, measured: np.ndarray, task: ExtensionTask
) -> list[pd.DataFrame]:
    """The pairs, and their means over the days and months that are covered well enough."""
    hours = local_hours(paired.first_hour, len(paired.reference.speed), task.zone)
    pairs = pd.DataFrame({"fitted": fitted, "measured": measured})
    days, months = (
        pairs.groupby(hours.local.to_numpy()[rows].astype("M8[D]").astype(int)),
        pairs.groupby(hours.month[rows]),
    )
    month_hours = 24 * hours.months.days_in_month.to_numpy()[months.size().index]
    return [
        pairs,
        days.mean()[days.size() >= 24 * task.min_coverage],
        months.mean()[months.size() >= month_hours * task.min_coverage],
    ]


def _scores(paired: _Paired, method: ExtensionMethod, task: ExtensionTask) -> np.ndarray:
    """(R² or MAPE, sample, step). R² is against the mean of the fitted period, as in the paper."""
    reference, rows, measured = paired.training
    model, tests = mcp.fit(reference, rows, measured, method.form), ~paired.trains
    outside = rows, mcp.cross_validated(reference, rows, measured, method.form), measured
    if tests.any():
        outside = paired.rows[tests], mcp.predict(model, reference, paired.rows[tests]), paired.measured[tests]
    scores = np.full((2, len(SAMPLES), len(STEPS)), np.nan)
    for sample, values in enumerate(((rows, mcp.predict(model, reference, rows), measured), outside)):
        for step, pairs in enumerate(_by_step(paired, *values, task)):
            if len(pairs) > 1:
                windy = pairs[pairs["measured"] > 0]
                scores[0, sample, step] = r_squared(
                    pairs["fitted"].to_numpy(), pairs["measured"].to_numpy(), measured.mean()
                )
                scores[1, sample, step] = 100 * abs(windy["fitted"] / windy["measured"] - 1).mean()
    return scores


def _uncertainty_of_mean(paired: _Paired, method: ExtensionMethod) -> float:
    """The standard error of the long-term mean, as a share of it, from held-out errors over stretches of 30 days."""
    reference, rows, measured = paired.training
    errors = mcp.cross_validated(reference, rows, measured, method.form) - measured
    means = np.array([stretch.mean() for stretch in np.array_split(errors, max(3, len(errors) // 720))])
    memory = np.clip(np.corrcoef(means[1:], means[:-1])[0, 1], 0, 0.8) if len(means) > 5 and means.std() > 0 else 0.5
    return float(np.sqrt((means**2).mean() * (1 + memory) / (1 - memory) / len(means)) / measured.mean())


def _warnings(paired: _Paired, task: ExtensionTask) -> list[str]:
    month, notes = paired.reference.month[paired.rows[paired.trains]], []
    if not mcp.has_every_month(month):
        thin = ", ".join(
            name
            for name, hours in zip(MONTH_NAMES, np.bincount(month, minlength=12), strict=True)
            if hours < mcp.MIN_HOURS_PER_MONTH
        )
        notes.append(f"the record lacks {thin}, so the model has no seasonal terms and those months are extrapolated")
    if task.test_from is not None and paired.trains.all():
        notes.append("nothing was measured after --test-from, so the out-of-sample scores are cross-validated")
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


def fit(item: tuple[Unit, list[Candidate]], task: ExtensionTask) -> Fitted[Extension, SiteSummary]:
    (unit, candidates), mast = item, _mast(item[0], task)
    candidate, paired, ranking = _choose(candidates, mast, task)
    offset, correlation, aligned = mcp.clock_offset(paired.reference.speed, *paired.training[1:])
    method, notes = task.method, _warnings(paired, task)
    if offset:
        outcome = "it was moved to match" if task.align else "check the time zone it was ingested with, or give --align"
        notes.append(
            f"the mast's clock seems {abs(offset)} h {'ahead of' if offset > 0 else 'behind'} the reference's "
            f"(correlation {correlation:.3f}, {aligned:.3f} if moved); {outcome}"
        )
    if offset and task.align:
        mast, correlation = replace(mast, first_hour=mast.first_hour - offset), aligned
        paired = _Paired.of(paired.first_hour, paired.reference, mast, task.test_from)
    if correlation < _WEAK_CORRELATION:
        if paired.held_out_error(method).mean() >= _WORTHWHILE * paired.held_out_error(line.METHOD).mean():
            method = line.METHOD
        notes.append(
            f"the correlation with the reference is weak ({correlation:.2f}), "
            f"so the history is little more than the mast's mean; the model is {method.name}"
        )
    reference, rows, measured = paired.training
    regression = mcp.fit(reference, rows, measured, method.form)
    noise = None if method.keeps_variance else residuals.fit(mcp.predict(regression, reference, rows), measured, rows)
    scores = np.array([_scores(paired, yardstick, task) for yardstick in task.yardsticks])
    variables: Variables = {
        "reference": ((), candidate.label),
        "site_method": ((), method.name),
        "correlation": ((), correlation),
        "clock_offset_h": ((), offset),
        "fitted_hours": ((), len(rows)),
        "regression_uncertainty": ((), _uncertainty_of_mean(paired, method)),
        "r2": (("model", "sample", "step"), scores[:, 0]),
        "mape": (("model", "sample", "step"), scores[:, 1]),
    }
    summary = SiteSummary(
        first_hour=paired.first_hour,
        end_hour=paired.first_hour + len(reference.speed),
        ranking=ranking,
        means=_member_means(unit, task),
        variables=variables,
    )
    return Fitted(Extension(unit.code, candidate, regression, noise, mast), summary, notes)


def write(
    position: int,
    fits: list[Fitted[Extension, SiteSummary]],
    span: tuple[int, int],
    task: ExtensionTask,
    arrays: list[RunArray],
) -> None:
    model = fits[0].model
    first_hour, reference = model.candidate.load(task.zone)
    best = mcp.predict(model.regression, reference, np.arange(len(reference.speed)))
    varied = (
        residuals.restore(model.noise, best, streams.generator(task.seed, "residuals", model.code))
        if model.noise
        else best
    )
    for array, series in zip(arrays, (Hourly(first_hour, best), Hourly(first_hour, varied), model.mast), strict=True):
        array.write((position, 0), SPEED.pack(series.between(span[0], span[1] - span[0]))[None])


def node(code: str) -> Unit:
    return Unit(code, (Site(code),))
