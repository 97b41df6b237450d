"""Learning one site's power from hourly or half-hourly generation."""

import numpy as np
import pandas as pd

from windscen.errors import CannotFit
from windscen.inputs import power
from windscen.inputs.history import Hourly, hour_number
from windscen.inputs.meters import HourlyMeter
from windscen.models.power import effective_wind, limits, meter_scores, scatter, screening, table
from windscen.models.power.screening import Use
from windscen.studies.power.method import Training
from windscen.studies.power.site_record import (
    ESTIMATES,
    Learnt,
    PowerTask,
    SiteWeather,
    require_within_capacity,
    stated_or_peak,
)

LEAST_DAYS = 45
# Gains in correlation from moving the meter's clock. Reanalysis from 100 km away gains up to 0.05 by the weather's
# own travel time, and a clock that is three hours off under a good reanalysis about 0.15.
_CLOCK_DOUBT, _CLOCK_FAULT = 0.03, 0.08
_FAULTS = {Use.COMMISSIONING: "commissioning", Use.OUTAGE: "outages", Use.STUCK_METER: "a stuck meter"}
_WORTH_A_NOTICE = 0.05  # of the metered hours


class TooFewHours(CannotFit):
    """Monthly generation may still serve."""


def _check_clock(record: SiteWeather, free: np.ndarray) -> list[str]:
    offset, correlation, if_moved = screening.clock_offset(record.weather, free)
    if abs(offset) < 2 or if_moved - correlation < _CLOCK_DOUBT:
        return []
    finding = (
        f"its meter's clock seems {abs(offset)} h {'ahead of' if offset > 0 else 'behind'} the reanalysis's "
        f"(their swings correlate by {correlation:.2f}, and by {if_moved:.2f} if moved)"
    )
    if if_moved - correlation >= _CLOCK_FAULT:
        raise CannotFit(f"{finding}; ingest the generation or the reanalysis again with the right --timezone")
    return [f"{finding}; check the time zones, though a reanalysis point far from the farm can do the same"]


def _require_enough(sound: np.ndarray, task: PowerTask) -> None:
    if sound.sum() < 24 * LEAST_DAYS:
        when = "" if task.test_from is None else " before --test-from"
        raise TooFewHours(
            f"its sound generation, free of limits, meets the reanalysis on {sound.sum() / 24:.0f} days{when}, and "
            f"{LEAST_DAYS} are needed; ingest more of it, or reanalysis for those dates"
        )


def _notes_on_faults(use: np.ndarray) -> list[str]:
    return [
        f"over {_WORTH_A_NOTICE:.0%} of its hours look like {what}, and are left out; the report shows which"
        for fault, what in _FAULTS.items()
        if (use == fault).mean() > _WORTH_A_NOTICE
    ]


def _trimmed(first_hour: int, values: np.ndarray) -> Hourly:
    first, last = np.flatnonzero(np.isfinite(values))[[0, -1]]
    return Hourly(first_hour + int(first), values[first : last + 1].astype(np.float32))


def learn(record: SiteWeather, meter: HourlyMeter, task: PowerTask) -> tuple[Learnt, list[str]]:
    site, weather, first_hour, month = record.site, record.weather, record.first_hour, record.hours.month
    trains = np.ones(len(month), bool)
    if task.test_from is not None:
        trains = first_hour + np.arange(len(month)) < hour_number(task.test_from)
    _require_enough(np.isfinite(meter.power_mw + weather.speed) & trains, task)
    capacity, notes = stated_or_peak(site.capacity_at(record.hours.local), meter.power_mw, 1.0)
    generated = (meter.power_mw / capacity).clip(0)
    known = np.isfinite(generated + weather.speed)
    if not known.any():
        raise CannotFit("it has no capacity in service on the dates of its generation; check the sites table's start")
    require_within_capacity(generated > screening.IMPOSSIBLE, known, "hours")

    use = screening.screen(weather, generated, np.nan_to_num(capacity), meter.limited, trains)
    free = np.where(known & (use == Use.FITTED), generated.clip(0, 1), np.nan)
    _require_enough(np.isfinite(free) & trains, task)
    if not np.nanstd(free[trains]) > 0:
        raise CannotFit("its generation never changes")
    notes += _check_clock(record, np.where(trains, free, np.nan)) + _notes_on_faults(use[known])

    rows = np.flatnonzero(known & trains & (use <= Use.LIMITED))
    is_bound = (meter.limited & ~meter.slack)[rows]
    available = limits.available(weather, rows, generated[rows].clip(0, 1), is_bound)
    halves = (meter.halves_mw[rows] / capacity[rows, None]).clip(0, 1)
    halves = np.where(np.isnan(halves) | is_bound[:, None], available[:, None], halves)
    fit = task.method.fit(Training(weather, rows, available, halves))
    if not (every_season := effective_wind.covers_the_seasons(weather.day[rows])):
        notes.append("its meter lacks some seasons, so their power is extrapolated from the others")

    best, fitted = fit.best(weather), np.where(trains, free, np.nan)
    table_scatter = scatter.fit(first_hour, table.over(fit.table, weather), fitted)
    best_scatter = scatter.fit(first_hour, best, fitted) if fit.estimate else table_scatter

    tested = bool((np.isfinite(free) & ~trains).sum() >= meter_scores.LEAST_HOURS_IN_MONTH)
    if task.test_from is not None and not tested:
        notes.append("it has too little generation after --test-from, so its scores are of the fitted hours")
    full_capacity = site.capacity_mw if site.capacity_mw > 0 else float(np.nanmax(capacity))
    known_fitted = np.isfinite(fitted)
    single = np.interp(weather.speed, *meter_scores.single_curve(weather.speed[known_fitted], fitted[known_fitted]))
    own = record.by_own_curve(power.load_curves(task.snapshot, [site.code]).get(site.code), full_capacity)
    pairs = (best, scatter.restore(best_scatter, first_hour, best, task.seed)), (single, single), (own, own)
    scored = np.where(trains, np.nan, free) if tested else fitted

    def monthly(values: np.ndarray, where: np.ndarray) -> np.ndarray:
        return meter_scores.by_month(np.where(np.isnan(where), np.nan, values), month)

    use[(use == Use.FITTED) & ~trains] = Use.TESTED
    months = {"observed": monthly(free, free), "estimated": monthly(best, free)}
    months["use"] = np.where(np.isnan(monthly(free, fitted)), Use.TESTED, Use.FITTED)
    return Learnt(
        basis="hours",
        fit=fit,
        capacity_mw=full_capacity,
        mean_capacity_factor=float(np.nanmean(best, dtype=float)),
        uncertainty=meter_scores.level_uncertainty(
            monthly(best, fitted), monthly(free, fitted), every_season=every_season
        ),
        scatter=table_scatter,
        best_scatter=best_scatter,
        observed=_trimmed(first_hour, np.where(known, generated, np.nan)),
        use=_trimmed(first_hour, np.where(known, use, np.nan)),
        months=pd.DataFrame(months, record.hours.months).dropna(),
        scores={name: meter_scores.of_hours(*pair, scored, month) for name, pair in zip(ESTIMATES, pairs, strict=True)},
        tested=tested,
    ), notes
