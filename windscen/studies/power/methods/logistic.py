"""ONS's logistic curve, fitted to the meter for each month and half hour."""

import numpy as np
import xarray as xr

from windscen.models.power import logistic_fit, table
from windscen.models.power.weather import Weather
from windscen.studies.power.method import PowerFit, PowerMethod, Training


def _months(day: np.ndarray) -> np.ndarray:
    return table.SEASON_OF_DAY[day] // 3


def _fit(training: Training) -> PowerFit:
    weather, rows = training.weather, training.rows
    on_the_hour, next_hour = weather.speed[rows], weather.speed[np.minimum(rows + 1, len(weather.speed) - 1)]
    half_past = np.where(np.isnan(next_hour), on_the_hour, (on_the_hour + next_hour) / 2)
    model = logistic_fit.fit(
        speed=np.column_stack([on_the_hour, half_past]).ravel(),
        observed=training.halves.ravel(),
        month=_months(weather.day[rows]).repeat(2),
        slot=(2 * weather.hour[rows, None] + np.arange(2)).ravel(),
    )

    def at_full_hours(grid: Weather) -> np.ndarray:
        """The transfer-function paper applies each full hour's curve to hourly reanalysis."""
        return logistic_fit.predict(model, grid.speed, _months(grid.day), 2 * grid.hour)

    stored = {
        name: xr.Variable(("calendar_month", "slot"), model.parameters[..., place].astype(np.float32))
        for place, name in enumerate(logistic_fit.PARAMETERS)
    }
    stored |= {name: xr.Variable((), getattr(model, name), {"units": "m s-1"}) for name in ("v_mean", "v_std")}
    return PowerFit(table.tabulate(at_full_hours), stored=stored)


METHOD = PowerMethod(
    name="logistic",
    revision=1,
    about=(
        "ONS's five-parameter logistic curve, equation 12 of the short-term paper, fitted for each month and half "
        "hour to the reanalysis wind and the share of capacity."
    ),
    fit=_fit,
    hours_only=True,
)
