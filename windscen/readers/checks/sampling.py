"""The time step of each series, and what follows from it: hourly means, half-past stamps, stuck sensors."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import HOUR_S, latest_credible, to_local
from windscen.models.common.physics import mean_direction
from windscen.readers.base import Reading, Unreadable
from windscen.schema import Table

STUCK_S = 6 * HOUR_S
STUCK_CALM_S = 24 * HOUR_S  # a real calm reads the same for longer than any real wind does
_CALM = 0.5
_STEPS_SHOWN = 3


def check(frame: pd.DataFrame, table: Table, zone: tzinfo, reading: Reading) -> pd.DataFrame:
    """`frame` is sorted by the table's keys, which end in `time`."""
    if not len(frame) or table.name not in ("reanalysis", "forecasts", "observed_wind", "observed_power"):
        return frame
    seconds = frames.raw(frame["time"])
    if table.name == "forecasts":
        return _check_forecast_stamps(frame, seconds, reading)
    starts = _series_starts(frame, table)
    steps = _steps(seconds, starts)
    for step_s in np.unique(steps[~np.isnan(steps)])[:_STEPS_SHOWN]:
        reading.explain("interval", f"{step_s / 60:g} min, the commonest gap between stamps")
    if table.name == "reanalysis":
        return _to_hours(frame, table, starts, steps, reading)
    first = pd.DatetimeIndex(frame["time"].iloc[starts])
    whole_days = (steps >= 24 * HOUR_S) & ((first.hour == 0) | (to_local(first, zone).hour == 0))
    if (spot := (steps > HOUR_S) & ~whole_days).any():
        reading.assume("readings more than an hour apart each stand for their own hour")
    if whole_days.any():
        reading.assume("values stamped at midnight are means of whole days, which hourly studies do not use")
    steps[spot] = np.nan
    step = np.repeat(steps, np.diff([*starts, len(frame)]))
    frame = frame.assign(step_s=step.astype(np.float32))
    return _mark_stuck(frame, starts, step, reading) if table.name == "observed_wind" else frame


def _series_starts(frame: pd.DataFrame, table: Table) -> np.ndarray:
    changes = np.zeros(len(frame), bool)
    changes[0] = True
    for key in table.keys[:-1]:
        values = frames.raw(frame[key])
        changes[1:] |= values[1:] != values[:-1]
    return np.flatnonzero(changes)


def _steps(seconds: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Each series' commonest gap. A few scattered stamps show no step, and get NaN."""
    steps = np.full(len(starts), np.nan)
    for number, series in enumerate(np.split(seconds, starts[1:])):
        gaps, counts = np.unique(np.diff(series)[:: len(series) // 20_000 + 1], return_counts=True)
        if len(gaps) and (gaps[counts.argmax()] <= HOUR_S or counts.max() >= 4):
            steps[number] = gaps[counts.argmax()]
    return steps


def _check_forecast_stamps(frame: pd.DataFrame, seconds: np.ndarray, reading: Reading) -> pd.DataFrame:
    if (uneven := seconds % 1800 != 0).any():
        row = int(uneven.argmax())
        raise Unreadable(f"line {frame.index[row]}: {frame['time'].iloc[row]} is not on an hour or a half hour")
    if (frame["time"] < frame["issue_time"]).all():
        raise Unreadable(
            "every forecast is for a time before its issue; check that issue_time and time are not swapped"
        )
    if (last := frame["issue_time"].max()) > latest_credible():
        reading.warnings.append(f"it is issued on {last:%Y-%m-%d}, which is yet to come; check its dates")
    return frame


def _to_hours(
    frame: pd.DataFrame, table: Table, starts: np.ndarray, steps: np.ndarray, reading: Reading
) -> pd.DataFrame:
    sizes = np.diff([*starts, len(frame)])
    if (coarse := (steps > HOUR_S) & (sizes >= 12)).any():
        raise Unreadable(f"its values are {steps[coarse][0] / HOUR_S:g} hours apart, and reanalysis must be hourly")
    seconds = frames.raw(frame["time"])
    past_hour = seconds % HOUR_S
    if not past_hour.any():
        return frame
    frame = frame.assign(time=(seconds - past_hour).view("M8[s]"))
    repeats = frames.sort_rows(frame, table.keys)[1]
    if not repeats.any():
        reading.assume("stamps inside the hour (such as HH:30) stand for that hour")
        return frame
    reading.assume("values within an hour are averaged, directions as vectors, where half the hour or more is there")
    hour = np.cumsum(~repeats) - 1
    hourly = frame[~repeats].copy()
    for name in (name for name in table.values if name in frame):
        values = frame[name].to_numpy()
        means = mean_direction(values, hour) if name == "wind_direction" else pd.Series(values).groupby(hour).mean()
        hourly[name] = np.asarray(means, np.float32)
    covered = np.bincount(hour, np.repeat(np.nan_to_num(steps, nan=HOUR_S), sizes)) >= HOUR_S / 2
    reading.drop(int((~covered).sum()), "hour with less than half its values")
    return hourly[covered]


def _mark_stuck(frame: pd.DataFrame, starts: np.ndarray, step: np.ndarray, reading: Reading) -> pd.DataFrame:
    speed = frame["wind_speed"].to_numpy()
    changes = np.concatenate([[True], speed[1:] != speed[:-1]])
    changes[starts] = True
    run = np.cumsum(changes) - 1
    count = np.bincount(run)[run]
    # Coarse sensors repeat by chance, so a run also needs a dozen readings.
    stuck = (count >= 12) & (count * step >= np.where(speed < _CALM, STUCK_CALM_S, STUCK_S))
    if changes.sum() == len(starts) and len(speed) > 100 and speed.max() < 2 * _CALM:
        raise Unreadable(f"its anemometers are idle: they never move from {speed.min():g} m/s")
    if stuck.any():
        first = frame[stuck].iloc[0]
        reading.warnings.append(
            f"{stuck.sum():,} speeds repeat for hours, from {first['time']} UTC at {first['site']}; "
            "they are kept, marked suspect, and left out of studies"
        )
    return frame.assign(suspect=stuck.astype(np.float32))
