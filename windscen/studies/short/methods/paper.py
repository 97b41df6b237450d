"""The short-term paper's method: hourly Weibulls fitted to the members, tied together by the reanalysis."""

from dataclasses import dataclass

import numpy as np

from windscen.errors import CannotFit
from windscen.models.common.streams import Block
from windscen.models.short import short_paper
from windscen.studies.short.method import Case, ShortMethod, SiteFit, Stored


@dataclass(frozen=True)
class _Weibulls:
    code: str
    issue: str
    model: short_paper.PaperModel

    def hourly(self, block: Block) -> dict[str, np.ndarray]:
        return {"wind_speed": short_paper.sample(self.model, block.rng("short", self.issue, self.code), block.size)}


def _fit(case: Case) -> SiteFit:
    ensemble, settings, notes = case.job.ensemble, case.horizon.settings, []
    if ensemble.has_only_power:
        raise CannotFit("its forecast has power and no wind, and the paper's method needs wind")
    marginals = short_paper.fit_marginals(ensemble.speed, settings.assumed_shape)
    if np.isnan(marginals.aic):
        notes.append(
            f"one member, or identical ones, so the spread is assumed (Weibull shape {settings.assumed_shape:g})"
        )
    elif marginals.hours_without_spread:
        notes.append("some hours have one member, or identical ones, and take the spread of the hours around them")
    if (target := case.hour_correlation()) is None:
        hourly = settings.assumed_hourly_correlation
        notes.append(
            f"too little reanalysis or none, so the correlation between hours is assumed ({hourly:g} at one hour)"
        )
        target = short_paper.decaying_correlation(hourly, len(case.horizon.hours))
    return SiteFit(
        method=METHOD.name,
        source=_Weibulls(case.job.unit.code, case.horizon.issue.isoformat(), short_paper.fit(marginals, target)),
        stored={
            "weibull_scale": Stored(marginals.scale, "m s-1"),
            "weibull_shape": Stored(marginals.shape, "1"),
            "aic": Stored(marginals.aic),
        },
        notes=notes,
    )


METHOD: ShortMethod = ShortMethod(
    name="paper",
    revision=1,
    about=(
        "The short-term paper's method: a Weibull distribution for each hour, smooth in time and fitted to the "
        "weather models' forecasts, with the hours correlated as they are in the reanalysis."
    ),
    warning=(
        "Uncalibrated bands at {sites}: the paper's method shows how much the weather models disagree, not how "
        "wrong they are, and it draws each site on its own. Real errors are larger, above all for totals. "
        "Do not size reserve on them."
    ),
    fit=_fit,
    learns=False,
)
