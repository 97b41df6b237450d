"""The `borrowed` method: honest bands around the forecast, before a site has a record of its own."""

from dataclasses import dataclass

import numpy as np

from windscen.clock import to_local
from windscen.errors import CannotFit
from windscen.models.common.streams import Block
from windscen.models.short import borrowed_errors, dependence
from windscen.models.short.borrowed_errors import PERSISTENCE, SITE_CORRELATION, Marginals
from windscen.models.short.dependence import Dependence
from windscen.studies.short import borrowing, learnt
from windscen.studies.short.method import Case, ShortMethod, SiteFit


@dataclass(frozen=True)
class _Source:
    code: str
    issue: str
    marginals: dict[str, Marginals]
    dependence: Dependence
    base: np.ndarray  # (lead): the MW that power is a share of
    leads: slice

    def hourly(self, block: Block) -> dict[str, np.ndarray]:
        # Sites with no record have nothing to tie them together, so a part of their noise is the same.
        shape = (block.size, 2, len(self.base))
        shared = block.rng("borrowed", self.issue).standard_normal(shape, np.float32)
        own = block.rng("borrowed", self.issue, self.code).standard_normal(shape, np.float32)
        noise = SITE_CORRELATION**0.5 * shared + (1 - SITE_CORRELATION) ** 0.5 * own
        weights = learnt.issue_weights(block, self.issue, len(self.dependence.loadings))
        scores = dependence.sample(self.dependence, weights, noise)
        bias = noise[:, 1, :1]  # the second row sets the volatility of other methods, and is free here
        drawn = {name: borrowed_errors.values(model, scores, bias) for name, model in self.marginals.items()}
        if "power_mw" in drawn:
            drawn["power_mw"] = np.where(self.base > 0, drawn["power_mw"] * self.base, 0)
        return {name: values[:, self.leads] for name, values in drawn.items()}


def _base(case: Case) -> np.ndarray:
    """The capacity by lead. A few days' output cannot stand in for one that is not stated, so that gives zeros."""
    horizon = case.horizon
    capacity = case.job.unit.capacity_at(to_local(horizon.hours, horizon.zone))
    return np.nan_to_num(np.append(np.full(horizon.leads.start, capacity[0]), capacity)).astype(np.float32)


def _dependence(case: Case) -> Dependence:
    for variable in ("power_mw", "wind_speed"):
        if case.past and (mates := case.past.loadings_of(case.past.mates(variable), variable)):
            return dependence.like_mates(mates, PERSISTENCE, SITE_CORRELATION)
    leads = case.horizon.leads.stop
    return Dependence(np.zeros((0, leads), np.float32), np.ones(leads, np.float32), PERSISTENCE, 0.0)


def _fit(case: Case) -> SiteFit:
    ensemble, horizon, base = case.job.ensemble, case.horizon, _base(case)
    if ensemble.has_only_power and case.job.point_in_run:
        raise CannotFit("its forecast has power and no wind, and the run has its connection point, which includes it")
    found = {} if ensemble.has_only_power else {"wind_speed": borrowing.wind(case)}
    if case.scored != "wind_speed" and (power := borrowing.power(case, base)):
        found["power_mw"] = power
    if not found:
        raise CannotFit("its forecast has power and no wind, and it has no capacity in the sites table")
    marginals = {name: one.marginals for name, one in found.items()}
    source = _Source(case.job.unit.code, horizon.issue.isoformat(), marginals, _dependence(case), base, horizon.leads)
    return SiteFit(
        method=METHOD.name,
        source=source,
        reason=f"bands from {list(found.values())[-1].origin}",
        power_limit_mw=base if "power_mw" in found else None,
    )


METHOD: ShortMethod = ShortMethod(
    name="borrowed",
    revision=1,
    about=(
        "Bands around the forecast for a site with a short record or none. Their width comes from other sites' "
        "errors, else from a small built-in model, and moves toward the site's own errors as they are observed."
    ),
    warning=(
        "Provisional bands at {sites}: with too short a record of their own, they borrow the size of their errors. "
        "They can be too wide or off centre. Past forecasts and observations will mend that."
    ),
    fit=_fit,
    learns=True,
)
