import json

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import samples, support

TIMES = pd.date_range("2024-03-01", periods=6, freq="h", tz="UTC")


def forecast(member="a", **columns):
    return pd.DataFrame({"site": "A", "issue_time": TIMES[0], "time": TIMES, "member": member, **columns})


def level(workspace, height=None):
    return windscen.dump(workspace, "forecasts", height=height)


LOW = forecast(height_m=10, wind_speed=4.0, wind_direction=80.0)
HIGH = forecast(height_m=100, wind_speed=9.0, wind_direction=95.0)
WIDE = forecast(ws10m=4.0, wd10m=80.0, ws100m=9.0, wd100m=95.0)


@pytest.mark.parametrize("files", [[pd.concat([HIGH, LOW])], [HIGH, LOW], [WIDE]], ids=["long", "apart", "wide"])
def test_every_height_and_direction_is_kept(workspace, files):
    for file in files:
        windscen.ingest(workspace, "forecasts", file)
    for height, expected in ((None, (100, 9, 95)), (10, (10, 4, 80))):
        rows = level(workspace, height)[["height_m", "wind_speed", "wind_direction"]]
        assert list(rows.itertuples(index=False, name=None)) == [expected] * 6
    assert not windscen.ingest(workspace, "forecasts", files[0])[0].changed


@pytest.mark.parametrize("order", [1, -1])
def test_power_which_has_no_height_joins_the_wind_of_its_stamp(workspace, order):
    for file in [WIDE, forecast(power_mw=30.0)][::order]:
        windscen.ingest(workspace, "forecasts", file)
    windscen.ingest(workspace, "forecasts", forecast(power_mw=31.0))
    assert level(workspace)[["wind_speed", "power_mw"]].to_numpy().tolist() == [[9, 31]] * 6


def test_a_file_sent_again_with_its_height_updates_its_rows(workspace):
    windscen.ingest(workspace, "forecasts", forecast(power_mw=30.0))
    windscen.ingest(workspace, "forecasts", forecast(wind_speed=8.0))
    assert windscen.ingest(workspace, "forecasts", forecast(wind_speed=9.0), height=100)[0].revised == 6
    with workspace.store.reading() as snapshot:
        stored = snapshot.read("forecasts")
    assert stored[["height_m", "wind_speed", "power_mw"]].to_numpy().tolist() == [[100, 9, 30]] * 6


@pytest.mark.parametrize(("hub", "expected"), [(np.nan, 9), (100, 9), (10, 4), (160, 12)])
def test_scenarios_take_the_level_nearest_the_hub(hub, expected):
    levels = pd.concat([LOW, HIGH, forecast(height_m=160, wind_speed=12.0)])
    tables = windscen.from_tables(sites=support.sites("A", hub_height_m=hub), forecasts=levels)
    run = windscen.scenarios_short(tables, method="paper", n=2000)
    assert float(run.wind_speed.mean()) == pytest.approx(expected, rel=0.02)


def test_an_open_meteo_reply_keeps_each_models_levels_and_directions(workspace, tmp_path):
    series = {"wind_speed_10m_a": 5.0, "wind_speed_100m_a": 8.0, "wind_speed_100m_b": 9.0, "wind_speed_120m_b": 9.5}
    series |= {"wind_direction_10m_a": 70.0, "wind_direction_100m_a": 75.0, "wind_direction_120m_b": 90.0}
    (file := tmp_path / "reply.json").write_text(json.dumps(samples.open_meteo_reply(TIMES.tz_localize(None), series)))
    windscen.ingest(workspace, "forecasts", file, site="A")
    found = {
        (row.member, height): (row.wind_speed, np.nan_to_num(row.wind_direction))
        for height in (10, 100, 120)
        for row in level(workspace, height).itertuples()
    }
    assert found == {("a", 10): (5, 70), ("a", 100): (8, 75), ("b", 100): (9, 0), ("b", 120): (9.5, 90)}
