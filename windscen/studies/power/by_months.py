"""Learning one site's power from monthly generation, by correcting a curve's level and seasons."""

from functools import partial

import numpy as np
import pandas as pd

from windscen.clock import to_local
from windscen.errors import CannotFit
from windscen.inputs import power
from windscen.inputs.months import monthly_capacity
from windscen.models.power import effective_wind, from_months, meter_scores, screening, table
from windscen.models.power.screening import Use
from windscen.models.power.weather import Weather
from windscen.studies.power.method import PowerFit
from windscen.studies.power.site_record import (
    ESTIMATES,
    Learnt,
    PowerTask,
    SiteWeather,
    require_within_capacity,
    stated_or_peak,
)

_BEST_MONTH = 0.65  # the usual capacity factor of a Brazilian farm's windiest month


def _starting_curve(curves: power.SiteCurves | None) -> np.ndarray:
    if curves is None or curves.table is None:
        return from_months.as_farm(from_months.PLAIN_CURVE)
    return from_months.as_farm(np.interp(from_months.SPEEDS, curves.table["wind_speed"], curves.table["power_mw"], 0))


def _too_few(count: int, task: PowerTask) -> CannotFit:
    when = "" if task.test_from is None else " before --test-from"
    return CannotFit(
        f"it has {count} sound months of generation with whole reanalysis{when}, and {from_months.LEAST_MONTHS} are "
        "needed; ingest more of them, or reanalysis for those dates"
    )


def learn(record: SiteWeather, meter: pd.DataFrame, task: PowerTask) -> tuple[Learnt, list[str]]:
    site, weather, hours = record.site, record.weather, record.hours
    wind, meter = hours.means(weather.speed), meter.reindex(hours.months)
    generated = meter["power_mw"].to_numpy()
    if (count := np.isfinite(generated + wind).sum()) < from_months.LEAST_MONTHS:
        raise _too_few(count, task)
    capacity, notes = stated_or_peak(monthly_capacity([site], hours.months)[0], generated, _BEST_MONTH)
    observed = np.where(np.isnan(wind), np.nan, generated / capacity)
    require_within_capacity(observed > screening.IMPOSSIBLE, np.isfinite(observed), "months")
    trains = np.ones(len(observed), bool)
    if task.test_from is not None:
        trains = hours.months < to_local(pd.DatetimeIndex([task.test_from]), task.zone)[0].normalize().replace(day=1)

    limited = (meter["curtailed"] == 1).to_numpy()
    metered = np.flatnonzero(np.isfinite(observed) & ~limited)
    rows = np.flatnonzero(np.isin(hours.month, metered) & np.isfinite(weather.speed))
    curves = power.load_curves(task.snapshot, [site.code]).get(site.code)
    use = np.where(limited, Use.LIMITED, Use.FITTED)
    model, use[metered] = from_months.fit(
        _starting_curve(curves),
        Weather(weather.speed[rows], weather.hour[rows], weather.day[rows]),
        np.searchsorted(metered, hours.month[rows]),
        observed[metered],
        trains[metered],
    )
    sound = np.where(use == Use.FITTED, observed, np.nan)
    fitted = np.isfinite(sound) & trains
    if model is None:
        raise _too_few(fitted.sum(), task)
    fit = PowerFit(table.tabulate(partial(from_months.predict, model)))
    if not (every_season := effective_wind.covers_the_seasons(weather.day[fitted[hours.month]])):
        notes.append("its meter lacks some seasons, so their power is extrapolated from the others")

    tested = bool(np.isfinite(sound[~trains]).any())
    if task.test_from is not None and not tested:
        notes.append("it has no generation after --test-from, so its scores are of the fitted months")
    best, full_capacity = fit.best(weather), site.capacity_mw if site.capacity_mw > 0 else float(np.nanmax(capacity))
    estimated, line = hours.means(best), np.polynomial.Polynomial.fit(wind[fitted], observed[fitted], 1)
    made = estimated, line(wind).clip(0, 1), hours.means(record.by_own_curve(curves, full_capacity))
    scored = np.where(trains != tested, sound, np.nan)
    use[(use == Use.FITTED) & ~trains] = Use.TESTED
    return Learnt(
        basis="months",
        fit=fit,
        capacity_mw=full_capacity,
        mean_capacity_factor=float(np.nanmean(best, dtype=float)),
        uncertainty=meter_scores.level_uncertainty(estimated[fitted], observed[fitted], every_season=every_season),
        months=pd.DataFrame({"observed": observed, "estimated": estimated, "use": use}, hours.months).dropna(),
        scores={name: meter_scores.of_months(own, scored) for name, own in zip(ESTIMATES, made, strict=True)},
        tested=tested,
    ), notes
