import json

import pandas as pd
import pytest

import windscen
from tests import samples, support
from tests.servers import serving, settings_for
from windscen.errors import PassingError
from windscen.intake import fetching
from windscen.intake.feeds import days_due
from windscen.intake.inbox import process_inbox
from windscen.services import open_meteo

STREAM_ERROR = b"Unexpected error while streaming data: timeoutReached"


@pytest.fixture
def at(configured, monkeypatch):
    monkeypatch.delenv(open_meteo.KEY_VARIABLE, raising=False)

    def make(server):
        workspace = configured(settings_for(server))
        windscen.ingest(workspace, "sites", support.sites("A", "B", latitude=[-5, -5.01], longitude=-36))
        return workspace

    return make


def history(request, last=None):
    times = pd.date_range(request.query["start_date"], f"{last or request.query['end_date']} 23:00", freq="h")
    return samples.open_meteo_reply(times, {"wind_speed_100m": 9.0})


def test_an_error_under_status_200_is_retried_and_refresh_reports_what_it_got(at):
    faults = [STREAM_ERROR, b'{"latitude": -5, "hourly": {' + STREAM_ERROR]
    with serving(lambda request: faults.pop() if faults else history(request, "2020-01-03")) as server:
        (line,) = windscen.refresh(at(server), source="open_meteo", start="2020-01-01", end="2020-01-09")
    assert line.startswith("open_meteo: 2 sites, 2020-01-01 to 2020-01-03 ")
    assert len(server.requests) == 3  # the two sites share a cell


def test_history_stops_before_the_days_allowance_is_passed(at, monkeypatch):
    monkeypatch.setattr(open_meteo, "_HISTORY_CALLS_A_DAY", 1)
    with serving(history) as server:
        workspace = at(server)
        for _ in range(2):
            with pytest.raises(PassingError, match="again tomorrow"):
                windscen.refresh(workspace, source="open_meteo", start="2019-12-31", end="2020-01-01")
    assert len(server.requests) == 1


def test_a_days_forecast_is_due_until_it_has_every_site(at, monkeypatch):
    monkeypatch.setattr(fetching, "PLACES_PER_FORECAST", 1)
    down = {"-5.0100"}
    times = pd.date_range(pd.Timestamp.now("UTC").date(), periods=72, freq="h")
    reply = samples.open_meteo_reply(times, {"wind_speed_100m_a": 8.0, "wind_speed_100m_b": 9.0})
    with serving(lambda request: STREAM_ERROR if request.query["latitude"] in down else reply) as server:
        workspace = at(server)
        with pytest.raises(PassingError):
            windscen.fetch(workspace, "open-meteo")
        assert days_due(workspace, "open-meteo") == [(None, None)]
        down.clear()
        windscen.fetch(workspace, "open-meteo")
    assert days_due(workspace, "open-meteo") == []


@pytest.mark.parametrize(
    ("name", "first", "days", "height", "tables"),
    [
        ("a.json", "2024-04-09 12:00", 7, 100, ["forecasts"]),
        ("a.json", "2024-04-09", 7, 120, ["forecasts"]),
        ("a.json", "2024-04-09", 7, 100, []),
        ("era5.json", "2024-04-09", 7, 100, ["reanalysis"]),
        ("a.json", "2024-04-09", 30, 100, ["reanalysis"]),
    ],
)
def test_one_forecast_run_in_the_inbox_is_never_taken_for_history(configured, name, first, days, height, tables):
    workspace = configured("[daily]\nsettle_s = 0")
    windscen.ingest(workspace, "sites", support.sites("A", latitude=-5.0, longitude=-36.0))
    reply = samples.open_meteo_reply(pd.date_range(first, periods=24 * days, freq="h"), {f"wind_speed_{height}m": 8.0})
    (workspace.path / "inbox" / name).write_text(json.dumps(reply))
    rejected = process_inbox(workspace).rejected
    assert list(windscen.status(workspace)["tables"]) == ["sites", *tables]
    assert tables or "inbox/forecasts/" in rejected[name]
