"""Which metered hours say nothing about the wind: outages, commissioning, stuck meters and impossible values.

Series are consecutive hours, as shares of the capacity in service. Real output swings further than any estimate from
reanalysis, so a farm whose highest output over days stays well under the highest expected is not all there.
"""

from enum import IntEnum

import numpy as np
from scipy import ndimage

from windscen.models.power import effective_wind
from windscen.models.power.weather import Weather


class Use(IntEnum):
    """What became of an hour. The numbers are stored in runs."""

    FITTED = 0
    LIMITED = 1
    COMMISSIONING = 2
    OUTAGE = 3
    STUCK_METER = 4
    ABOVE_CAPACITY = 5
    TESTED = 6


IMPOSSIBLE = 1.1  # of capacity; turbines do run a few percent over their rating
_NEARLY_NOTHING = 0.005
_STUCK_HOURS = 6
# Real calms give nothing for hours where reanalysis expects a fair wind, but not for a day, nor in a strong one.
_STOPS = ((24, 0.2), (6, 0.6))  # hours on end of nothing, and the expected output above which that is an outage
_PARTIAL_OUTAGE_HOURS = 5 * 24 + 1
_PARTIAL_OUTAGE_SHARE = 0.6  # of the highest output expected in those days
_WINDY_DAYS = 0.35  # the mean expected output from which a partial outage can be told
_STEADY = 0.45  # mean over highest output; in wind a farm stays near what it can give, and in a calm it only peaks
_FULL_OUTPUT = 0.9  # of the record's usual peak; reaching it ends commissioning
_RAMP_SHARE = 0.8  # of the highest output expected, under which the first days show a ramp
_FIRST_DAYS_H = 10 * 24
_LONGEST_RAMP_H = 365 * 24
_LARGE_ADDITION = 1.2  # capacity growing by this factor at once may start another ramp
_LEAST_HOURS = 240
_CLOCK_SHIFTS = np.arange(-26, 27)  # any zone mistaken for another, or a date off by a day


def _in_runs(flags: np.ndarray, length: int) -> np.ndarray:
    """The flags that stand in a row of at least `length`."""
    labels = ndimage.label(flags)[0]
    return flags & (np.bincount(labels)[labels] >= length)


def _stuck(generated: np.ndarray, peak: float) -> np.ndarray:
    """A farm rests at nothing and at its peak, but at no value in between."""
    same = np.append(False, np.diff(generated) == 0) & (generated > _NEARLY_NOTHING) & (generated < _FULL_OUTPUT * peak)
    return _in_runs(same, _STUCK_HOURS - 1)


def _highest(values: np.ndarray, hours: int) -> np.ndarray:
    return ndimage.maximum_filter1d(np.nan_to_num(values), hours, mode="nearest")


def _mean_around(values: np.ndarray, hours: int) -> np.ndarray:
    """NaN where under half of the window is known."""
    known = ndimage.uniform_filter1d(np.isfinite(values).astype(float), hours, mode="constant")
    total = ndimage.uniform_filter1d(np.nan_to_num(values).astype(float), hours, mode="constant")
    return total / np.where(known > 0.5, known, np.nan)


def _outages(generated: np.ndarray, free: np.ndarray, expected: np.ndarray) -> np.ndarray:
    expected, hours = np.where(np.isnan(free), np.nan, expected), _PARTIAL_OUTAGE_HOURS
    highest = _highest(generated, hours)
    held_down = highest < _PARTIAL_OUTAGE_SHARE * _highest(expected, hours)
    in_wind = (_mean_around(expected, hours) > _WINDY_DAYS) & (_mean_around(free, hours) > _STEADY * highest)
    found = ndimage.maximum_filter1d(held_down & in_wind, hours)
    for length, windy in _STOPS:
        stopped = ndimage.label(_in_runs(free < _NEARLY_NOTHING, length))[0]
        mean_expected = np.bincount(stopped, np.nan_to_num(expected)) / np.bincount(stopped).clip(1)
        found |= (stopped > 0) & (mean_expected[stopped] > windy)
    return found


def _possible_ramps(generated: np.ndarray, capacity: np.ndarray, peak: float) -> list[slice]:
    """From the record's start, and from each large addition of capacity, until output first nears its peak."""
    starts = [int(np.isfinite(generated).argmax())]
    starts += [int(at) + 1 for at in np.flatnonzero(capacity[1:] > _LARGE_ADDITION * capacity[:-1]) if at >= starts[0]]
    ramps = []
    for start in starts:
        is_full = generated[start : start + _LONGEST_RAMP_H] >= _FULL_OUTPUT * peak
        ramps.append(slice(start, start + (int(is_full.argmax()) if is_full.any() else len(is_full))))
    return ramps


def _is_ramp(free: np.ndarray, expected: np.ndarray) -> bool:
    """A calm season is slow to reach the peak too, but there the estimate is as low as the meter."""
    first = np.flatnonzero(np.isfinite(free + expected))[:_FIRST_DAYS_H]
    return len(first) >= _FIRST_DAYS_H // 2 and bool(free[first].max() < _RAMP_SHARE * expected[first].max())


def screen(
    weather: Weather, generated: np.ndarray, capacity: np.ndarray, limited: np.ndarray, trains: np.ndarray
) -> np.ndarray:
    """Each hour's `Use`, as far as the meter shows it. What to expect is learnt from the hours that `trains` marks."""
    use = np.where(limited, Use.LIMITED, Use.FITTED).astype(np.uint8)
    use[generated > IMPOSSIBLE] = Use.ABOVE_CAPACITY
    generated = np.where(use == Use.ABOVE_CAPACITY, np.nan, generated)
    if (np.isfinite(generated + weather.speed) & trains & ~limited).sum() < _LEAST_HOURS:
        return use
    peak = float(np.nanquantile(generated[trains], 0.99))
    use[_stuck(generated, peak) & ~limited] = Use.STUCK_METER
    free = np.where(use == Use.FITTED, generated, np.nan)
    ramps, trusted = _possible_ramps(generated, capacity, peak), np.isfinite(free + weather.speed) & trains
    settled = trusted & ~_in_runs(free < _NEARLY_NOTHING, 24)
    for ramp in ramps:
        settled[ramp] = False
    rows = np.flatnonzero(settled if settled.sum() >= _LEAST_HOURS else trusted)
    if len(rows) < _LEAST_HOURS:
        return use
    # Without seasons, which would explain a ramp or a long outage away.
    model = effective_wind.fit(weather, rows, free[rows], with_context=False, seasonal=False)
    expected = effective_wind.predict(model, weather)
    use[_outages(generated, free, expected) & (use <= Use.LIMITED)] = Use.OUTAGE
    for ramp in ramps:
        if _is_ramp(free[ramp], expected[ramp]):
            use[ramp] = Use.COMMISSIONING
    return use


def _weather_of_the_day(values: np.ndarray, weather: Weather) -> np.ndarray:
    """Without the usual daily cycle and the slow swings, both of which match at any shift."""
    known, cell = np.isfinite(values), weather.day // 31 * 24 + weather.hour
    usual = np.bincount(cell, np.nan_to_num(values)) / np.bincount(cell, known).clip(1)
    anomaly = np.nan_to_num(values - usual[cell])
    slow = ndimage.uniform_filter1d(anomaly, 49) / ndimage.uniform_filter1d(known.astype(float), 49).clip(0.01)
    return np.where(known, anomaly - slow, 0)


def clock_offset(weather: Weather, generated: np.ndarray) -> tuple[int, float, float]:
    """The hours by which the meter's clock seems ahead, and its correlation with the wind before and after."""
    power, wind = _weather_of_the_day(generated, weather), _weather_of_the_day(weather.speed, weather)
    rows = np.flatnonzero(np.isfinite(generated))
    moved = (wind[(rows - shift).clip(0, len(wind) - 1)] for shift in _CLOCK_SHIFTS)
    correlation = np.array([power[rows] @ own / (np.linalg.norm(own) + 1e-9) for own in moved])
    correlation /= np.linalg.norm(power) + 1e-9
    best = int(correlation.argmax())
    return int(_CLOCK_SHIFTS[best]), float(correlation[_CLOCK_SHIFTS == 0][0]), float(correlation[best])
