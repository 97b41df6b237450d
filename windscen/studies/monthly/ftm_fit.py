"""One unit's transfer functions, from its monthly points."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windscen.models.monthly import transfer
from windscen.models.monthly.transfer import Line
from windscen.studies.monthly.method import SAMPLED_HOURS, YearPoints
from windscen.studies.variables import Variables


@dataclass(frozen=True)
class UnitFit:
    pooled: Line  # per unit of capacity
    capacity_mw: float  # the most that was in service
    variables: Variables


def fit(points: dict[int, YearPoints], years: list[int], months: pd.DatetimeIndex) -> UnitFit:
    """`years` and `months` are the run's axes, of which the unit may have only a part."""
    own_wind = next(iter(points.values())).wind
    place = months.get_indexer(own_wind.index)
    wind = np.full(len(months), np.nan)
    wind[place] = own_wind
    power = np.full((len(years), len(months)), np.nan)
    capacity = np.full_like(power, np.nan)
    hourly = np.full((2, len(years), SAMPLED_HOURS), np.nan, np.float32)
    for year, own in points.items():
        row = years.index(year)
        power[row, place] = own.power_mw
        capacity[row, place] = np.where(own.capacity_mw > 0, own.capacity_mw, np.nan)
        if own.hourly is not None:
            hourly[:, row] = own.hourly

    of_capacity = power / capacity
    with np.errstate(invalid="ignore", divide="ignore"):
        of_mean = power / (np.nansum(power, 1, keepdims=True) / np.isfinite(power).sum(1, keepdims=True))
    pooled = transfer.fit_pooled(wind, of_capacity)
    by_mean = transfer.fit_line(wind, of_mean)
    bent = transfer.fit_piecewise(wind, of_capacity)
    yearly = [transfer.fit_line(wind, row) for row in power]
    figures = {
        "intercept": pooled.intercept,
        "slope": pooled.slope,
        "r2": pooled.r2,
        "intercept_mean": by_mean.intercept,
        "slope_mean": by_mean.slope,
        "r2_mean": by_mean.r2,
        "intercept_below": bent.intercept,
        "slope_below": bent.slope,
        "r2_piecewise": bent.r2,
        "break_speed": bent.break_speed,
        "slope_above": bent.slope_above,
        "same_line_p": transfer.same_line_p_value(wind, of_capacity),
        "same_line_p_mean": transfer.same_line_p_value(wind, of_mean),
        "year_gap": transfer.largest_gap([transfer.fit_line(wind, row) for row in of_capacity], pooled, wind),
    }
    variables: Variables = {name: ((), value) for name, value in figures.items()}
    variables |= {
        "intercept_mw": (("year",), [line.intercept for line in yearly]),
        "slope_mw": (("year",), [line.slope for line in yearly]),
        "r2_year": (("year",), [line.r2 for line in yearly]),
        "monthly_wind_speed": (("month",), wind.astype(np.float32)),
        "monthly_power_mw": (("year", "month"), power.astype(np.float32)),
        "monthly_capacity_mw": (("year", "month"), capacity.astype(np.float32)),
        "hourly_wind_speed": (("year", "sample"), hourly[0]),
        "hourly_power_mw": (("year", "sample"), hourly[1]),
    }
    return UnitFit(pooled, float(np.float32(np.nanmax(capacity))), variables)
