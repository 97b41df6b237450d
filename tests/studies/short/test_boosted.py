import json

import numpy as np
import pandas as pd
import pytest

import windscen
from tests.studies.short.past_issues import day, stored, tables
from windscen.demo.synthetic import red_noise

DAYS = 100


def sheltered(*, wake, shear):
    """One farm that loses `wake` of its wind from the east, and `shear` of it when the air near the ground is calm."""
    forecasts, seen = tables("A", days=DAYS, members=1)
    rng = np.random.default_rng(2)
    direction = 120 * red_noise(rng, (len(seen),), 8) % 360
    ratio = 0.7 + 0.12 * red_noise(rng, (len(seen),), 8)
    factor = 1 - wake * np.exp(-(((direction - 90) / 50) ** 2)) - shear * (ratio < 0.7)
    high = forecasts.drop(columns="power_mw").assign(height_m=100, wind_direction=direction)
    low = high.assign(height_m=10, wind_speed=ratio * high.wind_speed)
    return pd.concat([high, low]), seen.drop(columns="power_mw").assign(wind_speed=factor * seen.wind_speed)


def replay(workspace, method, first=DAYS - 4, **options):
    return windscen.backtest(workspace, start=day(first), end=day(DAYS), n=100, seed=2, method=method, **options)


@pytest.mark.parametrize(("wake", "shear", "best"), [(0.5, 0, "boosted"), (0, 0.35, "boosted"), (0, 0, "calibrated")])
def test_auto_takes_boosted_where_direction_or_a_second_height_tells(wake, shear, best):
    workspace = stored(*sheltered(wake=wake, shear=shear))
    auto, plain = (replay(workspace, method) for method in ("auto", "calibrated"))
    assert set(auto.issue_method.to_numpy().ravel()) == {best}
    gain = float(auto.crps[0].mean() / plain.crps[0].mean())
    assert gain < 0.85 if best == "boosted" else gain == 1


def test_a_daily_run_says_why_and_is_a_backtests_first_issue():
    workspace = stored(*sheltered(wake=0.5, shear=0))
    live = windscen.scenarios_short(workspace, issue=day(DAYS - 4), n=100, seed=2)
    assert live.site_method.item() == "boosted"
    assert "boosted's error is 0." in live.method_reason.item()
    assert np.allclose(replay(workspace, "auto").wind_speed[:, 0], live.wind_speed, atol=0.02)


def test_nothing_after_an_issue_changes_it_between_refits():
    forecasts, seen = sheltered(wake=0.5, shear=0)

    def scenarios(factor):
        later_forecasts = forecasts.wind_speed.mask(forecasts.issue_time > day(DAYS - 2), factor * forecasts.wind_speed)
        later_seen = seen.wind_speed.mask(seen.time >= day(DAYS - 2), factor * seen.wind_speed)
        workspace = stored(forecasts.assign(wind_speed=later_forecasts), seen.assign(wind_speed=later_seen))
        return replay(workspace, "boosted").wind_speed.to_numpy()

    same, other = scenarios(1), scenarios(1.5)
    assert np.array_equal(same[:, :3], other[:, :3])
    assert not np.allclose(same[:, 3], other[:, 3], atol=1)


def test_boosted_needs_a_longer_record_than_calibrated():
    forecasts, seen = tables("long", "young", days=70, members=1)
    workspace = stored(forecasts, seen[(seen.site == "long") | (seen.time >= day(40))].drop(columns="wind_speed"))
    run = windscen.scenarios_short(workspace, n=5, method="boosted")
    assert "30 past issues have observations, and boosting needs 60" in json.loads(run.left_out)["young"]
