import numpy as np

from tests.models.hourly.test_generators import histories
from windscen.models.hourly import fleet_weather, persistent


def test_residual_days_come_in_stretches_that_stay_in_season_and_skip_gaps():
    (days,) = histories(1, 5)
    days.speeds[400:420] = np.nan
    fleet = fleet_weather.fit([persistent.outline(days)])
    drawn = fleet_weather.sample(fleet, np.random.default_rng(0), 200).days
    apart = (fleet.pool_days[drawn] - np.arange(365)[:, None] + 182) % 365 - 182
    assert abs(apart).max() == fleet_weather.SEASON_DAYS // 2
    assert 0.9 < (np.diff(fleet.pool[drawn], axis=0) == 1).mean() < 0.95
    uses = np.bincount(drawn.ravel(), minlength=len(fleet.pool))
    assert uses.min() > 0 and uses.std() < 0.3 * uses.mean()
