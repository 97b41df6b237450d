"""The model of the cuts on months that it was not fitted to, beside each site's own past by hour of the day."""

from dataclasses import dataclass

import numpy as np

from windscen.models.power import cuts
from windscen.models.power.cuts import LEVELS, SMALLEST_CUT, History

FORECASTERS = ("model", "hour of day")
SCORES = ("hourly_crps", "brier", "fleet_daily_rmse", "share_lost")
_TESTED_DAYS = 91  # or a quarter of the period, if that is less
_MIN_TESTED_DAYS = 14
_MIN_FITTED_HOURS = 14 * 24  # of a site, for it to be scored


@dataclass(frozen=True)
class Trial:
    first_hour: int  # the place in the history at which the test starts
    scores: np.ndarray  # (score, forecaster)
    share_lost: float  # as observed


def _by_hour_of_day(history: History, site: int) -> np.ndarray:
    """(hour of the day, level): the shares that the site lost."""
    shares = np.zeros((24, LEVELS))
    for hour in range(24):
        own = (history.calendar.hour_of_day == hour) & (history.available[site] > 0)
        if own.any():
            shares[hour] = cuts.equal_parts(history.share_lost[site, own], history.available[site, own], LEVELS)
    return shares


def crps(ascending: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Of equally likely sorted values (case, level)."""
    count = ascending.shape[1]
    spread = ascending @ (2 * np.arange(count) + 1 - count) / count**2
    return abs(ascending - observed[:, None]).mean(1) - spread


def on_later_months(history: History) -> Trial | None:
    """Both forecasters are told the power that was available. None if the period is too short to split."""
    days = min(_TESTED_DAYS, len(history.calendar.hours) // 24 // 4)
    first = len(history.calendar.hours) - 24 * days
    past, later = history.during(slice(first)), history.during(slice(first, None))
    windy = later.available > 0
    scored = history.in_fleet & ((past.available > 0).sum(1) >= _MIN_FITTED_HOURS) & windy.any(1)
    if days < _MIN_TESTED_DAYS or not scored.any():
        return None
    model = cuts.fit(past)
    bands = cuts.bands_of(model, later)
    errors, misses = np.zeros(len(FORECASTERS)), np.zeros(len(FORECASTERS))
    expected_mw, lost_mw, available_mwh = np.zeros((len(FORECASTERS), 24 * days)), np.zeros(24 * days), 0.0
    for site in np.flatnonzero(scored).tolist():
        hours = windy[site]
        power, share = (later.available[site] * later.size_mw[site])[hours], later.share_lost[site, hours]
        baseline = _by_hour_of_day(past, site)[later.calendar.hour_of_day[hours]]
        for place, forecast in enumerate((model.shares[site, bands[site, hours]], baseline)):
            errors[place] += power @ crps(forecast, share)
            misses[place] += (((forecast > SMALLEST_CUT).mean(1) - (share > SMALLEST_CUT)) ** 2).sum()
            expected_mw[place, hours] += power * forecast.mean(1)
        lost_mw[hours] += power * share
        available_mwh += float(power.sum())
    daily_errors = (expected_mw - lost_mw).reshape(len(FORECASTERS), days, 24).mean(2)
    scores = [
        errors / available_mwh,
        misses / windy[scored].sum(),
        np.sqrt((daily_errors**2).mean(1)),
        expected_mw.sum(1) / available_mwh,
    ]
    return Trial(first, np.array(scores), float(lost_mw.sum() / available_mwh))
