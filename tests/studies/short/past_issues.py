"""Daily forecasts whose errors are known, with what then happened."""

import numpy as np
import pandas as pd

import windscen
from tests import support
from windscen.demo.synthetic import red_noise

FIRST = pd.Timestamp("2021-01-01 03:00", tz="UTC")
BIAS, ERROR = 1.5, 1.0  # m/s


def day(number):
    return FIRST + pd.Timedelta(days=number)


def power_of(speed):
    return np.interp(speed, [3, 12], [0, 100])


def tables(*codes, days=40, members=3):
    """Forecasts of wind and power for `days` + 1 issues of 24 h, and observations of both to their end.

    The wind is `BIAS` below the forecast, give or take `ERROR`, of which the sites share 64% of the variance.
    """
    rng, times = np.random.default_rng(1), pd.date_range(FIRST, periods=24 * (days + 1), freq="h")
    shared, forecasts, observations = red_noise(rng, (len(times),), 5), [], []
    for code in codes:
        expected = (9 + 1.8 * red_noise(rng, (len(times),), 12)).clip(5)
        speed = (expected - BIAS + ERROR * (0.8 * shared + 0.6 * red_noise(rng, (len(times),), 5))).clip(0)
        hours = pd.DataFrame({"site": code, "time": times})
        observations.append(hours.assign(wind_speed=speed, power_mw=power_of(speed)))
        for member in range(members):
            own = expected + 0.2 * rng.standard_normal(len(times))
            forecasts.append(
                hours.assign(
                    issue_time=times[::24].repeat(24), member=f"m{member}", wind_speed=own, power_mw=power_of(own)
                )
            )
    return pd.concat(forecasts, ignore_index=True), pd.concat(observations, ignore_index=True)


def stored(forecasts, observations, **more):
    more.setdefault("sites", support.sites(*forecasts.site.unique()))
    return windscen.from_tables(forecasts=forecasts, observations=observations, **more)
