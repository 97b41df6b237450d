import json
import re
import time

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import samples, support
from tests.servers import serving, settings_for
from windscen.errors import PassingError, WindscenError
from windscen.inputs.history import hub_speed
from windscen.services import open_meteo

SECRET = "s3cr3t-t0ken"


@pytest.fixture
def at(configured, monkeypatch):
    for variable in ("CDSAPI_KEY", "EARTHDATA_TOKEN", "OPEN_METEO_API_KEY"):
        monkeypatch.setenv(variable, SECRET)

    def make(server):
        workspace = configured(settings_for(server))
        windscen.ingest(workspace, "sites", support.sites("A", latitude=-5.1, longitude=-36.2))
        return workspace

    return make


def hours(first, last):
    return pd.date_range(first, pd.Timestamp(last) + pd.Timedelta("23h"), freq="h")


def power(request):
    return samples.power_reply(
        hours(request.query["start"], request.query["end"]), request.query.get("time-standard", "LST")
    )


def test_a_broken_refresh_resumes_and_then_has_nothing_to_do(at):
    down = {"20200101"}
    with serving(lambda request: (503, b"") if request.query["start"] in down else power(request)) as server:
        workspace, period = at(server), {"start": "2019-12-30", "end": "2020-01-02"}
        with pytest.raises(PassingError, match="503"):
            windscen.refresh(workspace, **period)
        down.clear()
        windscen.refresh(workspace, **period)
        assert "already up to date" in windscen.refresh(workspace, **period)[0]
    assert [request.query["start"] for request in server.requests] == ["20191230", *["20200101"] * 4]
    assert list(windscen.dump(workspace, "reanalysis").time.dt.tz_localize(None)) == list(
        hours("2019-12-30", "2020-01-02")
    )


def test_nasa_power_is_asked_once_for_each_cell(at):
    with serving(power) as server:
        workspace = at(server)
        windscen.ingest(workspace, "sites", support.sites("B", "C", latitude=[-5.2, -5.3], longitude=-36.1))
        windscen.refresh(workspace, start="2020-01-01", end="2020-01-01")
    assert [request.query["latitude"][:4] for request in server.requests] == ["-5.1", "-5.3"]
    assert windscen.dump(workspace, "reanalysis").groupby("site").size().to_dict() == {"A": 24, "B": 24, "C": 24}


def test_nasa_power_is_read_in_utc_even_if_its_header_is_silent_and_a_web_page_passes(at):
    replies = [b"<html>Maintenance</html>", samples.power_reply(hours("2020-01-01", "2020-01-01"))]
    del replies[1]["header"]["time_standard"]
    with serving(lambda _: replies.pop(0)) as server:
        workspace, period = at(server), {"start": "2020-01-01", "end": "2020-01-01"}
        with pytest.raises(PassingError, match="web page"):
            windscen.refresh(workspace, **period)
        windscen.refresh(workspace, **period)
    assert windscen.dump(workspace, "reanalysis").time[0] == pd.Timestamp("2020-01-01", tz="UTC")


def test_an_open_meteo_key_goes_to_the_customer_hosts(monkeypatch):
    free, paid = (
        "https://archive-api.open-meteo.com/v1/archive",
        "https://customer-archive-api.open-meteo.com/v1/archive",
    )
    monkeypatch.delenv("OPEN_METEO_API_KEY", raising=False)
    assert open_meteo._url(free) == free
    monkeypatch.setenv("OPEN_METEO_API_KEY", SECRET)
    assert [open_meteo._url(url) for url in (free, paid)] == [paid, paid]


def test_provisional_days_are_fetched_again(at):
    today = pd.Timestamp.now("UTC").normalize().tz_localize(None)
    with serving(power) as server:
        workspace, period = at(server), {"start": today - pd.Timedelta(days=95), "end": today - pd.Timedelta(days=85)}
        windscen.refresh(workspace, **period)
        server.requests.clear()
        windscen.refresh(workspace, **period)
    assert pd.Timestamp(server.requests[0].query["start"]) == today - pd.Timedelta(days=90)


def test_retry_after_is_obeyed_and_a_long_one_ends_the_command(at, monkeypatch):
    waits, replies = [], [(429, b"", {"Retry-After": 3}), (429, b"", {"Retry-After": 7200})]
    monkeypatch.setattr(time, "sleep", waits.append)
    with serving(lambda _: replies.pop(0)) as server, pytest.raises(PassingError) as failure:
        windscen.refresh(at(server), start="2020-01-01", end="2020-01-01")
    assert (max(waits), failure.value.not_before_s, len(server.requests)) == (3, 7200, 2)


def test_open_meteo_is_pinned_kept_apart_and_keeps_its_key_secret(at, caplog):
    def answer(request):
        if "start" in request.query:
            return power(request)
        if request.query["start_date"] > "2020-06":
            return 400, {"error": True, "reason": "Parameter out of range"}
        times = hours(request.query["start_date"], request.query["end_date"])
        return samples.open_meteo_reply(times, {"wind_speed_10m": 6.0, "wind_speed_100m": 9.0})

    caplog.set_level("DEBUG")
    with serving(answer) as server:
        workspace = at(server)
        for source in ("nasa_power", "open_meteo"):
            windscen.refresh(workspace, source=source, start="2020-01-01", end="2020-01-01")
        with pytest.raises(WindscenError, match="400: Parameter out of range") as failure:
            windscen.refresh(workspace, source="open_meteo", start="2020-07-01", end="2020-07-01")
    assert {"models": "era5", "wind_speed_unit": "ms", "apikey": SECRET}.items() <= server.requests[1].query.items()
    assert len(server.requests) == 3
    assert [
        windscen.dump(workspace, "reanalysis", source=name).wind_speed.mean() for name in ("nasa_power", "open_meteo")
    ] == [7, 9]
    assert SECRET not in caplog.text + str(failure.value) + str(support.files_under(workspace.path))


def test_hub_speed_uses_the_shear_between_levels_else_the_set_exponent():
    speeds = {10.0: np.array([10**0.2, np.nan]), 50.0: np.array([50**0.2, 5.0])}
    assert np.allclose(hub_speed(speeds, 120, 0.1), [120**0.2, 5 * 2.4**0.1])
    assert np.allclose(hub_speed(speeds, np.nan, 0.1), speeds[50])


class FakeCds:
    def __init__(self, most_days=31, refusal=None):
        self.most_days, self.refusal, self.jobs, self.status, self.version = (
            most_days,
            refusal,
            [],
            "successful",
            "0005",
        )

    def file(self, job):
        inputs = self.jobs[job]
        days = [f"{inputs['year'][0]}-{inputs['month'][0]}-{day}" for day in inputs["day"]]
        north, west, south, east = inputs["area"]
        field = samples.grid(
            hours(days[0], days[-1]), np.arange(north, south - 0.1, -0.25), np.arange(west, east + 0.1, 0.25)
        )
        return samples.netcdf(field.assign_coords(expver=("valid_time", [self.version] * field.sizes["valid_time"])))

    def __call__(self, request):
        if request.path.endswith("/execution"):
            inputs = json.loads(request.body)["inputs"]
            if self.refusal or request.headers["PRIVATE-TOKEN"] != SECRET:
                return self.refusal or (401, {"title": "Authentication failed"})
            if len(inputs["day"]) > self.most_days:
                return 403, {"title": "cost limits exceeded", "detail": "Your request is too large"}
            self.jobs.append(inputs)
            link = f"{request.base}/cds/retrieve/v1/jobs/{len(self.jobs) - 1}"
            return 201, {"jobID": str(len(self.jobs) - 1), "links": [{"rel": "monitor", "href": link}]}
        if found := re.search(r"/jobs/(\d+)(/results)?", request.path):
            if found[2]:
                asset = {
                    "href": f"{request.base}/files/{found[1]}",
                    "file:size": len(self.file(int(found[1]))),
                    "type": "application/netcdf",
                }
                return {"asset": {"value": asset}}
            links = [
                {"rel": "self", "href": request.base + request.path},
                {"rel": "results", "href": f"{request.base}{request.path}/results"},
            ]
            return {"jobID": found[1], "status": self.status, "links": links} if self.status else (503, b"")
        return (
            self.file(int(request.path[7:]))
            if request.path.startswith("/files/")
            else {"messages": [], "id": "x", "links": []}
        )


def era5(workspace):
    return windscen.refresh(workspace, source="era5", start="2020-01-01", end="2020-01-04")[0]


def test_cds_splits_what_is_too_large_and_refetches_until_final(at):
    with serving(cds := FakeCds(most_days=2)) as server:
        era5(workspace := at(server))
        assert [job["day"] for job in cds.jobs] == [["01", "02"], ["03", "04"]]
        cds.version = "0001"
        assert "already" not in era5(workspace)
        assert "already up to date" in era5(workspace)
    assert np.allclose(windscen.dump(workspace, "reanalysis").wind_speed, samples.plane(-5.1, -36.2))


def test_cds_licence_refusal_is_told_apart_and_not_retried(at):
    with serving(FakeCds(refusal=(403, {"title": "required licences not accepted"}))) as server:
        with pytest.raises(WindscenError, match="licence accepted") as failure:
            era5(at(server))
        assert not isinstance(failure.value, PassingError)
    assert sum(request.method == "POST" for request in server.requests) == 1


def test_cds_job_is_picked_up_after_a_break(at):
    with serving(cds := FakeCds()) as server:
        workspace, cds.status = at(server), None
        with pytest.raises(PassingError):
            era5(workspace)
        cds.status = "successful"
        era5(workspace)
    assert (len(cds.jobs), len(windscen.dump(workspace, "reanalysis"))) == (1, 96)


@pytest.mark.parametrize(
    ("path", "reply"),
    [
        ("/jobs/0", {"jobID": "0", "status": "dismissed"}),
        ("/jobs/0/results", (404, {"title": "results expired"})),
    ],
)
def test_a_cds_job_that_is_gone_is_sent_again(at, path, reply):
    def answer(request):
        if not (cds.status and request.path.endswith(path)):
            return cds(request)
        return reply if isinstance(reply, tuple) else cds(request) | reply

    cds = FakeCds()
    with serving(answer) as server:
        workspace, cds.status = at(server), None
        with pytest.raises(PassingError):
            era5(workspace)
        cds.status = "successful"
        era5(workspace)
    assert (len(cds.jobs), len(windscen.dump(workspace, "reanalysis"))) == (2, 96)


def test_cds_names_its_pause_in_the_message_and_an_old_key_is_explained(at, monkeypatch):
    with serving(FakeCds(refusal=(429, {"title": "Rate limit exceeded. Please wait 45 seconds."}))) as server:
        with pytest.raises(PassingError) as failure:
            era5(workspace := at(server))
        assert failure.value.not_before_s == 45
        monkeypatch.setenv("CDSAPI_KEY", "1234:abcd")
        with pytest.raises(WindscenError, match="old CDS"):
            era5(workspace)


def earthdata(request, refuse=lambda day: None):
    if request.path.startswith("/search"):
        names = [f"MERRA2_{stream}.tavg1_2d_slv_Nx.2020090{day}.nc4" for day in (1, 2) for stream in (401, 400)]
        links = [
            {"URL": f"{request.base}/opendap/granules/M2T1NXSLV.5.12.4%3A{name}", "Type": "USE SERVICE API"}
            for name in names
        ]
        return {
            "hits": 4,
            "items": [{"meta": {"provider-id": "GES_DISC"}, "umm": {"RelatedUrls": [link]}} for link in links],
        }
    day = re.search(r"MERRA2_401.*\.(\d{8})\.nc4\.dap\.nc4", request.path)[1]
    if request.headers["Authorization"] != f"Bearer {SECRET}":
        return 401, b""
    top, bottom, left, right = map(
        int, re.search(r"U50M\[0:23\]\[(\d+):(\d+)\]\[(\d+):(\d+)\]", request.query["dap4.ce"]).groups()
    )
    axes = (
        hours(day, day) + pd.Timedelta("30min"),
        -90 + 0.5 * np.arange(top, bottom + 1),
        -180 + 0.625 * np.arange(left, right + 1),
    )
    return refuse(day) or samples.netcdf(samples.grid(*axes, ("U50M", "V50M"), ("time", "lat", "lon")))


def test_merra2_takes_the_reprocessed_stream_and_keeps_days_before_a_refusal(at):
    refusals = {"20200902": (403, b'{"error_description": "EULA Acceptance Failure"}')}
    with serving(lambda request: earthdata(request, refusals.get)) as server:
        workspace, period = at(server), {"source": "merra2", "start": "2020-09-01", "end": "2020-09-02"}
        with pytest.raises(WindscenError, match="licence accepted"):
            windscen.refresh(workspace, **period)
        refusals.clear()
        windscen.refresh(workspace, **period)
    assert sum("20200901" in request.path for request in server.requests) == 1
    stored = windscen.dump(workspace, "reanalysis")
    assert list(stored.time.dt.tz_localize(None)) == list(hours("2020-09-01", "2020-09-02"))
    assert np.allclose(stored.wind_speed, samples.plane(-5.1, -36.2))


@pytest.mark.parametrize("source", ["era5", "open_meteo", "nasa_power"])
def test_a_source_that_lags_gives_what_it_has_and_the_lag_is_told(at, source, caplog):
    cds = FakeCds()

    def answer(request):
        if "start" in request.query:  # NASA POWER fills what it lacks
            reply = power(request)
            speeds = reply["properties"]["parameter"]["WS50M"]
            speeds |= {stamp: -999.0 for stamp in speeds if stamp > "2020013023"}
            return reply
        if "end_date" in request.query:
            if request.query["end_date"] > "2020-01-30":
                return 400, {"reason": "Parameter 'end_date' is out of allowed range from 1940-01-01 to 2020-01-30"}
            times = hours(request.query["start_date"], request.query["end_date"])
            return samples.open_meteo_reply(times, {"wind_speed_100m": 9.0})
        if request.path.endswith("/execution") and json.loads(request.body)["inputs"]["day"][-1] != "30":
            detail = "None of the data you have requested is available yet, please revise the period requested. "
            return 400, {
                "title": "invalid request",
                "detail": f"{detail}The latest date available for this dataset is: 2020-01-30 23:00",
            }
        return cds(request)

    with serving(answer) as server:
        (line,) = windscen.refresh(workspace := at(server), source=source, start="2020-01-29", end="2020-02-03")
    assert len(windscen.dump(workspace, "reanalysis")) == 48
    assert "lags 4 days: it ends on 2020-01-30, and 2020-02-03 was expected" in line
    assert "lags 4 days" in caplog.text
