"""The `calibrated` method: a regression on past forecasts, whose errors give the bands."""

from windscen.studies.short import learnt
from windscen.studies.short.method import Case, ShortMethod, SiteFit


def _fit(case: Case) -> SiteFit:
    return learnt.site_fit(case, METHOD.name, lambda lesson: lesson.calibrated)


METHOD: ShortMethod = ShortMethod(
    name="calibrated",
    revision=2,
    about=(
        "A regression of what was observed on the past forecasts of each site and its neighbours. The errors that it "
        "made give the bands, and how the hours and sites move together."
    ),
    fit=_fit,
    learns=True,
)
