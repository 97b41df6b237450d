"""NEWAVE's own treatment of wind: a Weibull for each calendar month, and no memory."""

from windscen.studies.monthly import periodic_series
from windscen.studies.monthly.method import Case, MonthlyFit, MonthlyMethod


def _fit_wind(case: Case) -> MonthlyFit[None]:
    return periodic_series.fit(case, persistent=False, lingering=0.0)


def _fit_inflows(case: Case) -> MonthlyFit[None]:
    return periodic_series.fit(case, persistent=True, lingering=0.0)


METHOD = MonthlyMethod(
    name="newave",
    revision=1,
    about=(
        "Wind as NEWAVE draws it: each month from its own three-parameter Weibull distribution, "
        "correlated with the other sites and with the inflows of that month."
    ),
    warning="This method has no memory from month to month, so years vary too little. It is here for comparison.",
    fit_wind=_fit_wind,
    fit_inflows=_fit_inflows,
)
