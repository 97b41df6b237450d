"""What the methods that learn from a site's own record share: which variables they model, and how they draw."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from windscen.errors import CannotFit
from windscen.models.common.streams import Block
from windscen.models.short import borrowed_errors, dependence, error_distribution
from windscen.models.short.calibration import Predictive
from windscen.models.short.dependence import Dependence
from windscen.studies.short import borrowing
from windscen.studies.short.lessons import Lesson, Past
from windscen.studies.short.method import Case, SiteFit

_NEVER_OBSERVED = "it has no observations at the hours of past forecasts"
_MOSTLY_OWN_NOISE = 0.7  # at this deviation, half of a score's variance is noise that no past issue explains
_MUCH_LONGER = 1.25  # against a record this many times as long, a site would lose a tenth of its correlation
_WORDS = {"wind_speed": "wind", "power_mw": "power"}


@lru_cache(maxsize=16)
def issue_weights(block: Block, issue: str, past_issues: int) -> np.ndarray:
    """(scenario, past issue), the same for all sites."""
    return block.rng("past issues", issue).standard_normal((block.size, past_issues), np.float32)


@dataclass(frozen=True)
class _Variable:
    quantiles: np.ndarray  # (lead, score)
    dependence: Dependence


@dataclass(frozen=True)
class _Source:
    code: str
    issue: str
    variables: dict[str, _Variable]
    base: np.ndarray  # (lead): the MW that power is a share of
    leads: slice
    borrowed_wind: borrowed_errors.Marginals | None  # for a site that has wind forecasts and only power observed

    def hourly(self, block: Block) -> dict[str, np.ndarray]:
        drawn = {}
        rng = block.rng("calibrated", self.issue, self.code)
        noise = rng.standard_normal((block.size, 2, len(self.base)), np.float32)
        for name, model in self.variables.items():
            weights = issue_weights(block, self.issue, len(model.dependence.loadings))
            scores = dependence.sample(model.dependence, weights, noise)
            drawn[name] = error_distribution.values(model.quantiles, scores)
        if "power_mw" in drawn:  # a share of no capacity is unknown, and the power is zero
            drawn["power_mw"] = np.where(self.base > 0, drawn["power_mw"] * self.base, 0)
        if self.borrowed_wind is not None:  # with no bias apart from the scores, so that wind and power keep in step
            drawn["wind_speed"] = borrowed_errors.values(self.borrowed_wind.as_noise(), scores, np.float32(0))
        return {name: values[:, self.leads] for name, values in drawn.items()}


def _learn(past: Past, variables: tuple[str, ...]) -> dict[str, Lesson]:
    """For whichever of `variables` has enough of a track record."""
    found, reason = {}, _NEVER_OBSERVED
    for name in (name for name in variables if name in past.record.observed.series):
        try:
            found[name] = past.lesson(name)
        except CannotFit as fault:
            reason = str(fault)
    if not found:
        raise CannotFit(reason)
    return found


def lessons(case: Case) -> dict[str, Lesson]:
    """By variable. A backtest needs only the one that it scores."""
    if case.past is None:
        raise CannotFit(_NEVER_OBSERVED)
    if case.scored is None:
        return _learn(case.past, ("wind_speed", "power_mw"))
    try:
        return _learn(case.past, (case.scored,))
    except CannotFit:
        if (
            case.scored == "wind_speed"
            or case.job.curve is None
            or "wind_speed" not in case.past.record.observed.series
        ):
            raise
    return _learn(case.past, ("wind_speed",))  # power then comes through the curve, as in a daily run


def _variable(past: Past, lesson: Lesson, model: Predictive) -> _Variable:
    tied = replace(model.dependence, loadings=past.loadings(lesson, model))
    if (enough := _MUCH_LONGER * lesson.observed_issues) <= lesson.view.past_issues:
        longer = past.loadings_of(past.mates(lesson.variable, enough), lesson.variable)
        tied = dependence.extended(tied, longer) if longer and tied.loadings.any() else tied
    return _Variable(model.quantiles[past.view.today - lesson.view.today], tied)


def _notes_on_reach(variables: dict[str, _Variable], leads: slice) -> list[str]:
    learnt = np.any([own.dependence.own_deviation < _MOSTLY_OWN_NOISE for own in variables.values()], axis=0)
    if learnt.any() and (last := np.flatnonzero(learnt)[-1]) + 24 < leads.stop - 1:
        return [f"past forecasts reach only {last} h ahead, so the bands beyond that are too narrow"]
    if not learnt[leads].all():
        return ["some hours were hardly ever observed; there it varies on its own, so totals are too narrow"]
    return []


def site_fit(case: Case, method: str, model_of: Callable[[Lesson], Predictive]) -> SiteFit:
    learnt, past, horizon = lessons(case), case.past, case.horizon
    assert past is not None
    variables = {name: _variable(past, lesson, model_of(lesson)) for name, lesson in learnt.items()}
    last = list(learnt.values())[-1]  # of power, if it is learnt
    base = np.nan_to_num(last.base[past.view.today - last.view.first])
    notes = _notes_on_reach(variables, horizon.leads)
    if "power_mw" in learnt and np.isnan(past.record.capacity).any():
        notes.insert(0, "no capacity is stated, so power stays within 5% above the most that was seen")
    needs_wind = case.scored is None and "wind_speed" not in learnt and case.job.ensemble.has_wind
    wind = borrowing.wind(case).marginals if needs_wind else None
    issues = min(lesson.observed_issues for lesson in learnt.values())
    return SiteFit(
        method=method,
        source=_Source(case.job.unit.code, horizon.issue.isoformat(), variables, base, horizon.leads, wind),
        reason=f"learnt from {issues} past issues of observed {' and '.join(map(_WORDS.__getitem__, learnt))}",
        calibrated_on=tuple(learnt),
        power_limit_mw=base if "power_mw" in learnt else None,
        notes=notes,
    )
