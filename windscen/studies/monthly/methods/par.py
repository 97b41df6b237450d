"""A periodic autoregression for each series, with memory from month to month and from year to year."""

from windscen.models.monthly import periodic
from windscen.studies.monthly import periodic_series
from windscen.studies.monthly.method import Case, MonthlyFit, MonthlyMethod


def _fit(case: Case) -> MonthlyFit[None]:
    return periodic_series.fit(case, persistent=True, lingering=periodic.LINGERING)


METHOD = MonthlyMethod(
    name="par",
    revision=1,
    about=(
        "A periodic autoregression for each site and post, on the last months and the last year's mean. "
        "Series are tied together by their historical residuals."
    ),
    fit_wind=_fit,
    fit_inflows=_fit,
)
