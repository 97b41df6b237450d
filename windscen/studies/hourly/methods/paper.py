"""The hourly paper's method: GEV daily means and normal hourly shares, for each site on its own."""

import numpy as np
import xarray as xr

from windscen.models.common.calendar import Days
from windscen.models.hourly import hourly_paper
from windscen.models.hourly.hourly_paper import PaperModel
from windscen.studies.hourly.method import Chart, FitReport, HourlyMethod, Sampler, Shared
from windscen.studies.variables import Variables

_COEFFICIENTS_SHOWN = 3  # in the table; the chart has them all


def _fit(days: Days, _shared: Shared[None]) -> PaperModel:
    return hourly_paper.fit(days)


def _sampler(model: PaperModel, _shared: Shared[None], code: str) -> Sampler:
    return lambda block: hourly_paper.sample(model, block.rng("hourly", code), block.size)


def _padded(coefficients: np.ndarray, lags: int) -> np.ndarray:
    return np.append(coefficients, np.full(lags - len(coefficients), np.nan))


def _parameters(model: PaperModel, days: Days) -> Variables:
    of_days, of_shares = hourly_paper.distances(model, days)
    by_day, by_class = ("day_of_year",), ("calendar_month", "day_class", "hour")
    return {
        "seasonal_mean": (by_day, model.seasonal_mean),
        "gev_location": (by_day, model.noise.location),
        "gev_scale": (by_day, model.noise.scale),
        "gev_shape": (by_day, model.noise.shape),
        "gev_ks": (by_day, of_days),
        "share_mean": (by_class, model.share_mean),
        "share_deviation": (by_class, model.share_deviation),
        "share_ks": (by_class, of_shares),
        "daily_ar": (("daily_lag",), _padded(model.daily.coefficients, hourly_paper.MAX_DAILY_ORDER)),
        "daily_noise_variance": ((), model.daily.noise_variance),
        "hourly_ar": (("hourly_lag",), _padded(model.hourly.coefficients, hourly_paper.MAX_HOURLY_ORDER)),
        "hourly_noise_variance": ((), model.hourly.noise_variance),
    }


def _autoregression(site: xr.Dataset, step: str) -> str:
    coefficients = site[f"{step}_ar"].dropna(f"{step}_lag").to_numpy()
    first = ", ".join(f"{value:.3f}" for value in coefficients[:_COEFFICIENTS_SHOWN])
    more = ", …" if len(coefficients) > _COEFFICIENTS_SHOWN else ""
    return f"AR({len(coefficients)}): {first}{more}; noise variance {float(site[f'{step}_noise_variance']):.3f}"


def _spread(values: xr.DataArray, digits: int) -> str:
    return f"{float(values.mean()):.{digits}f} ({float(values.min()):.{digits}f} to {float(values.max()):.{digits}f})"


def _fit_report(site: xr.Dataset) -> FitReport | None:
    if "gev_ks" not in site:  # a run of the first release
        return None
    gev = {name: site[f"gev_{name}"].to_numpy() for name in ("location", "scale", "shape")}
    by_month = 100 * site["share_ks"].to_numpy().reshape(12, -1)
    of_shares = {"mean": np.nanmean(by_month, 1), "worst": np.nanmax(by_month, 1)}
    coefficients = {"daily": site["daily_ar"].to_numpy(), "hourly": site["hourly_ar"].to_numpy()}
    return FitReport(
        caption=(
            "The fitted model. K-S is the Kolmogorov-Smirnov distance, the largest gap between the history's "
            "distribution and the fitted one. It has no p-value, since neighbouring days are not independent."
        ),
        charts=[
            Chart(title="GEV of daily noise", x_label="Day of the year", lines=gev),
            Chart(title="K-S of the GEV (%)", x_label="Day of the year", lines={"": 100 * site["gev_ks"].to_numpy()}),
            Chart(title="K-S of the shares (%)", x_label="Month", lines=of_shares),
            Chart(title="AR coefficients", x_label="Lag (days or hours)", lines=coefficients),
        ],
        figures={
            "Daily means": _autoregression(site, "daily"),
            "Hourly shares": _autoregression(site, "hourly"),
            "GEV shape δ: mean (range)": _spread(site["gev_shape"], 3),
            "K-S of the GEV (%)": _spread(100 * site["gev_ks"], 1),
            "K-S of the shares (%)": _spread(100 * site["share_ks"], 1),
        },
    )


METHOD = HourlyMethod(
    name="paper",
    revision=2,
    about=(
        "The hourly paper's generator: daily means from a seasonal GEV distribution, shared out among the hours, "
        "each with its own autoregression. Its years jump at midnight, and vary less than real years."
    ),
    stored_as=PaperModel,
    fit=_fit,
    sampler=_sampler,
    parameters=_parameters,
    fit_report=_fit_report,
)
