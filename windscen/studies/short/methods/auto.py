"""The default: each site takes the best method that its data allow."""

from dataclasses import replace

from windscen.errors import CannotFit
from windscen.studies.fitting import Failed
from windscen.studies.short.method import Case, ShortMethod, SiteFit
from windscen.studies.short.methods import boosted, borrowed, calibrated

# The blend of learners is fitted on the held-out hours too, so it seems a little better than it is.
_WORTHWHILE_RATIO = 0.99


def _best_learnt(case: Case) -> SiteFit | Failed:
    if isinstance(best := case.attempt(boosted.METHOD), Failed):
        return case.attempt(calibrated.METHOD)
    ratio = boosted.error_ratio(case)
    best = best if ratio < _WORTHWHILE_RATIO else case.fit(calibrated.METHOD)
    return replace(best, reason=f"{best.reason}; on held-out hours, boosted's error is {ratio:.3f} of calibrated's")


def _fit(case: Case) -> SiteFit:
    if not isinstance(outcome := _best_learnt(case), Failed):
        return outcome
    if isinstance(fallback := case.attempt(borrowed.METHOD), Failed):
        raise CannotFit(f"{fallback.reason}; {outcome.reason}" if case.job.ensemble.has_only_power else fallback.reason)
    notes = [f"its bands are borrowed, and provisional: {outcome.reason}", *fallback.notes]
    return replace(fallback, reason=f"{fallback.reason}, as {outcome.reason}", fell_back=outcome.reason, notes=notes)


METHOD = ShortMethod(
    name="auto",
    revision=2,
    about=(
        "Each site takes `boosted` or `calibrated`, whichever erred less on held-out hours. A site with too few past "
        "forecasts and observations borrows its bands."
    ),
    builds_on=(boosted.METHOD, calibrated.METHOD, borrowed.METHOD),
    fit=_fit,
    learns=True,
)
