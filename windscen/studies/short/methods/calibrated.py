"""The `calibrated` method: a regression on past forecasts, whose errors give the bands."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from windscen.errors import CannotFit
from windscen.inputs.track_record import Record, View
from windscen.models.common.streams import Block
from windscen.models.short import calibration, nataf, short_paper
from windscen.models.short.calibration import Predictive
from windscen.studies.short.method import Case, ShortMethod, SiteFit

_NEVER_OBSERVED = "it has no observations at the hours of past forecasts"
_MOSTLY_OWN_NOISE = 0.7  # at this deviation, half of a score's variance is noise that no past issue explains


@lru_cache(maxsize=16)
def _weights(block: Block, issue: str, past_issues: int) -> np.ndarray:
    return block.rng("past issues", issue).standard_normal((block.size, past_issues), np.float32)


@dataclass(frozen=True)
class Calibrated:
    code: str
    issue: str
    models: dict[str, Predictive]
    base: np.ndarray  # (lead): the MW that power is a share of
    leads: slice
    paper_wind: short_paper.Marginals | None = None  # for a site that has wind forecasts and only power observed

    def hourly(self, block: Block) -> dict[str, np.ndarray]:
        drawn = {}
        rng = block.rng("calibrated", self.issue, self.code)
        noise = rng.standard_normal((block.size, 2, len(self.base)), np.float32)
        for name, model in self.models.items():
            scores = calibration.normal_scores(model, _weights(block, self.issue, len(model.loadings)), noise)
            values = calibration.values(model, scores)
            if name == "power_mw":  # a share of no capacity is unknown, and the power is zero
                values = np.where(self.base > 0, values * self.base, 0)
            drawn[name] = values[:, self.leads]
        if self.paper_wind is not None:
            scale, shape = (values.astype(np.float32) for values in (self.paper_wind.scale, self.paper_wind.shape))
            drawn["wind_speed"] = nataf.weibull_from_normal(scores[:, self.leads], scale, shape)
        return drawn


def _learn(view: View, record: Record, variables: tuple[str, ...]) -> dict[str, Predictive]:
    """Models for whichever of `variables` has enough of a track record."""
    models, reason = {}, _NEVER_OBSERVED
    for name in (name for name in variables if name in record.observed.series):
        try:
            models[name] = calibration.fit(view.cases(record, name))
        except CannotFit as fault:
            reason = str(fault)
    if not models:
        raise CannotFit(reason)
    return models


def _models(case: Case, view: View, record: Record) -> dict[str, Predictive]:
    if case.scored is None:
        return _learn(view, record, ("wind_speed", "power_mw"))
    try:
        return _learn(view, record, (case.scored,))
    except CannotFit:
        if case.scored == "wind_speed" or case.job.curve is None or "wind_speed" not in record.observed.series:
            raise
    return _learn(view, record, ("wind_speed",))  # power then comes through the curve, as in a daily run


def _notes_on_reach(models: dict[str, Predictive], leads: slice) -> list[str]:
    learnt = np.any([model.own_deviation < _MOSTLY_OWN_NOISE for model in models.values()], axis=0)
    if learnt.any() and (last := np.flatnonzero(learnt)[-1]) + 24 < leads.stop - 1:
        return [f"past forecasts reach only {last} h ahead, so the bands beyond that are too narrow"]
    if not learnt[leads].all():
        return ["some hours were hardly ever observed; there it varies on its own, so totals are too narrow"]
    return []


def _fit(case: Case) -> SiteFit:
    if case.past is None:
        raise CannotFit(_NEVER_OBSERVED)
    view, record = case.past
    horizon, ensemble = case.horizon, case.job.ensemble
    models, base = _models(case, view, record), np.nan_to_num(view.base(record)[-1])
    notes, paper_wind = [], None
    if "power_mw" in models and np.isnan(record.capacity).any():
        notes.append("no capacity is stated, so power stays within 5% above the most that was seen")
    if case.scored is None and "wind_speed" not in models and ensemble.has_wind:
        paper_wind = short_paper.fit_marginals(ensemble.speed, horizon.settings.assumed_shape)
    past_issues = min(int(model.loadings.any(1).sum()) for model in models.values())
    what = " and ".join("wind" if name == "wind_speed" else "power" for name in models)
    return SiteFit(
        method=METHOD.name,
        source=Calibrated(record.unit.code, horizon.issue.isoformat(), models, base, horizon.leads, paper_wind),
        reason=f"learnt from {past_issues} past issues of observed {what}",
        calibrated_on=tuple(models),
        power_limit_mw=base if "power_mw" in models else None,
        notes=notes + _notes_on_reach(models, horizon.leads),
    )


METHOD: ShortMethod = ShortMethod(
    name="calibrated",
    revision=1,
    about=(
        "A regression of what was observed on the past forecasts of each site and its neighbours. The errors that it "
        "made give the bands, and how the hours and sites move together."
    ),
    fit=_fit,
    learns=True,
)
