"""The `boosted` method: the regression, corrected by learners that read all of the forecast."""

from windscen.studies.short import learnt
from windscen.studies.short.method import Case, ShortMethod, SiteFit
from windscen.studies.short.methods import calibrated


def _fit(case: Case) -> SiteFit:
    return learnt.site_fit(case, METHOD.name, lambda lesson: lesson.boosted)


def error_ratio(case: Case) -> float:
    """Its held-out error over `calibrated`'s: of power if that is learnt, else of wind."""
    return list(learnt.lessons(case).values())[-1].boosted_error_ratio


METHOD: ShortMethod = ShortMethod(
    name="boosted",
    revision=1,
    about=(
        "The calibrated regression, corrected by boosted trees and a kernel regression. They read the direction, a "
        "second height, the hours around, the nearby sites' forecasts and the members' spread. The errors made on "
        "held-out weeks give the bands, and how the hours and sites move together."
    ),
    builds_on=(calibrated.METHOD,),
    fit=_fit,
    learns=True,
)
