"""A periodic autoregression for each series, with memory from month to month and from year to year."""

from windscen.models.monthly import periodic
from windscen.studies.monthly import periodic_series
from windscen.studies.monthly.method import Case, MonthlyFit, MonthlyMethod
from windscen.studies.monthly.periodic_series import PeriodicSeries


def _fit_wind(case: Case) -> MonthlyFit[None]:
    return MonthlyFit([PeriodicSeries(speeds, periodic.LINGERING) for speeds in case.history.to_numpy().T], None)


def _fit_inflows(case: Case) -> MonthlyFit[None]:
    return periodic_series.fit_inflows(case, periodic.LINGERING)


METHOD = MonthlyMethod(
    name="par",
    revision=2,
    about=(
        "A periodic autoregression for each site and post, on the last month and the last year's mean. "
        "Series are tied together by their historical residuals."
    ),
    fit_wind=_fit_wind,
    fit_inflows=_fit_inflows,
)
