"""The default: each site takes the best method that its data allow."""

from dataclasses import replace

from windscen.errors import CannotFit
from windscen.studies.fitting import Failed
from windscen.studies.short.method import Case, ShortMethod, SiteFit
from windscen.studies.short.methods import calibrated, paper


def _fit(case: Case) -> SiteFit:
    if not isinstance(outcome := case.attempt(calibrated.METHOD), Failed):
        return outcome
    if case.job.ensemble.has_only_power:
        raise CannotFit(f"its forecast has power and no wind, which only calibration can use, and {outcome.reason}")
    fallback = case.fit(paper.METHOD)
    notes = [f"uncalibrated, by the paper's method: {outcome.reason}", *fallback.notes]
    return replace(fallback, reason=outcome.reason, fell_back=outcome.reason, notes=notes)


METHOD = ShortMethod(
    name="auto",
    revision=1,
    about="Each site is calibrated if it has enough past forecasts and observations, else takes the paper's method.",
    builds_on=(calibrated.METHOD, paper.METHOD),
    fit=_fit,
    learns=True,
)
