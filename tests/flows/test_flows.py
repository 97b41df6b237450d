"""The flows through the installed command, on a real Prefect server."""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest

import windscen
from tests import samples, support
from tests.processes import free_port, printed, running
from tests.servers import serving, settings_for
from tests.studies.power import limited
from windscen.intake.fetching import local_today

SMALL = "[scenarios]\ncount = 20\n[short]\nhorizon_h = 24\n"
WIND = '[[sintegre.members]]\nrole = "wind"\npattern = "Ventos/{member}.txt"\ncolumns = ["site"]\n'


def wind_deck(day):
    members = {f"Ventos/M{number}.txt": samples.half_hours("RNABC1", 6 + number) for number in range(3)}
    return samples.deck(f"{day:%Y%m%d}", plants=["RNABC1"], extra=members)


def notified(server):
    return [json.loads(request.body) for request in server.requests if request.method == "POST"]


def test_daily_draws_once_sets_aside_prunes_and_notifies(loaded, run_flow, prefect):
    keep = json.dumps([sys.executable, "-c", "import sys; open('told.txt', 'ab').write(sys.stdin.buffer.read())"])
    (loaded.path / "windscen.toml").write_text(
        f"{SMALL}[notify]\ncommand = {keep}\n[retention]\ndays = {{short = 0}}\n[daily]\ncatch_up_days = 0"
    )
    old = windscen.scenarios_short(loaded, n=5).attrs["name"]
    support.forecasts("A", "B", issue=support.ISSUE + pd.Timedelta("1D")).to_csv(
        loaded.path / "inbox/new.csv", index=False
    )
    (loaded.path / "inbox/$(touch pwned).zip").write_bytes(b"PK\x03\x04 cut short")
    with serving(lambda _: b"") as listener:
        done = run_flow(loaded, "daily", WINDSCEN_NOTIFY_URLS=f"{listener.url}/hook/t0psecret")
    assert done.returncode == 0, done.stderr
    (run,) = loaded.runs.names()
    assert f"New run: {run}" in done.stdout and f"Pruned: {old}" in done.stdout
    assert (loaded.path / f"reports/{run}.html").exists()
    (message,) = notified(listener)
    assert "needs attention" in message["title"] and len(message["problems"]) == 2
    assert "pwned).zip" in message["problems"][0] and "the latest forecast is from 2021" in message["problems"][1]
    assert (loaded.path / "told.txt").read_text() == message["text"] + "\n" and not (loaded.path / "pwned").exists()
    assert any(run in artifact["data"] for artifact in prefect.post("artifacts/filter"))
    assert "t0psecret" not in done.stderr + json.dumps(prefect.post("logs/filter"))
    assert f"Up to date: {run}" in run_flow(loaded, "daily").stdout and loaded.runs.names() == [run]


def test_daily_catches_up_and_waits_for_a_late_deck(configured, run_flow):
    today, asked = pd.Timestamp(local_today(configured(""))), []

    def sintegre(request):
        asked.append(day := pd.Timestamp(request.path[-12:-4]))
        late = day == today and asked.count(day) < 3
        return (404, b"") if late else wind_deck(day)

    with serving(sintegre) as server:
        daily = '[daily]\nfetch = ["sintegre"]\ncatch_up_days = 2\npoll_minutes = 0.005\n'
        workspace = configured(settings_for(server, SMALL + daily + WIND))
        done = run_flow(workspace, "daily", "--wait", 10, SINTEGRE_COOKIE="session=1")
    assert done.returncode == 0 and "waiting for it" in done.stderr, done.stderr
    days = list(pd.date_range(end=today, periods=3))
    assert asked == [*days, today, today]
    assert [name[6:14] for name in workspace.runs.names()] == [f"{day:%Y%m%d}" for day in days]


def test_a_file_dropped_during_the_wait_ends_it_and_a_second_flow_queues(loaded, prefect):
    (loaded.path / "windscen.toml").write_text(SMALL)
    command = ("windscen", "run", "daily", "--wait", 60)
    with running(loaded.path, *command, env=prefect.environment) as daily:
        with loaded.store.lock("daily", "the test"):
            printed(daily, "Waiting for the daily flow")
            assert not loaded.runs.names()
        printed(daily, "waiting for it")
        now = pd.Timestamp.now("UTC").floor("h")
        support.forecasts("A", "B", issue=now).to_csv(loaded.path / "inbox/today.csv", index=False)
        assert daily.wait(200) == 0, daily.output()
    assert len(loaded.runs.names()) == 2


def test_a_deck_that_never_comes_is_reported(configured, run_flow):
    with serving(lambda request: (404 if request.method == "GET" else 200, b"")) as server:
        own = f'[daily]\nfetch = ["sintegre"]\ncatch_up_days = 0\n[notify]\nurls = ["{server.url}"]\n'
        done = run_flow(configured(settings_for(server, own)), "daily", "--wait", 0.01, SINTEGRE_COOKIE="session=1")
    assert done.returncode == 0 and "had not come" in notified(server)[0]["text"]


def test_an_expired_login_is_neither_retried_nor_waited_for(configured, run_flow):
    with serving(lambda _: b"<html>Login</html>") as server:
        own = f'[daily]\nfetch = ["sintegre"]\ncatch_up_days = 0\n[notify]\nurls = ["json://{server.url[7:]}"]\n'
        done = run_flow(configured(settings_for(server, own)), "daily", "--wait", 60, SINTEGRE_COOKIE="session=c00kie")
    assert done.returncode == 2 and "login has expired" in done.stderr and "Traceback" not in done.stderr
    assert [request.method for request in server.requests] == ["GET", "POST"]
    assert "login has expired" in notified(server)[0]["message"] and "c00kie" not in done.stderr


def test_refresh_retries_a_passing_fault(configured, run_flow):
    def power(request):
        hours = pd.date_range(request.query["start"], request.query["end"] + " 23:00", freq="h")
        return (503, b"") if len(server.requests) <= 3 else samples.power_reply(hours)  # past the client's own tries

    with serving(power) as server:
        start = pd.Timestamp.now().date() - pd.Timedelta("20D")
        workspace = configured(settings_for(server, f"[refresh]\nstart = {start}\n"))
        windscen.ingest(workspace, "sites", support.sites("A", latitude=-5.0, longitude=-36.0))
        done = run_flow(workspace, "refresh")
    assert done.returncode == 0, done.stderr
    assert set(windscen.dump(workspace, "reanalysis")["wind_speed"]) == {7.0}


def test_recalibrate_flags_a_large_change_and_writes_newave_files(workspace, run_flow):
    windscen.ingest(workspace, "sites", support.sites("A"))
    windscen.ingest(workspace, "reanalysis", support.reanalysis("A", days=1100))
    windscen.ingest(workspace, "curves", support.logistic_curves(["A"], pd.date_range("2020-01-01", "2020-12-31")))
    windscen.ftm(workspace)
    newer = support.logistic_curves(["A"], pd.date_range("2021-01-01", "2021-12-31"))
    windscen.ingest(workspace, "curves", newer.assign(alpha=0.6))
    done = run_flow(workspace, "recalibrate")
    assert done.returncode == 0 and "2020, 2021" in done.stdout and "Attention: A: large change" in done.stdout
    assert len(list(workspace.path.glob("exports/newave-*/indices.csv"))) == 1


def test_a_server_that_does_not_answer_is_named(workspace):
    variables = {"PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api", "PREFECT_HOME": str(workspace.path)}
    done = support.command("run", "daily", cwd=workspace.path, env=os.environ | variables)
    assert done.returncode == 1 and "no Prefect server answers" in done.stderr


def test_a_site_that_drops_out_and_a_broken_setting_are_both_told(loaded, run_flow):
    windscen.scenarios_short(loaded, n=5)
    support.forecasts("A", issue=support.ISSUE + pd.Timedelta("1D")).to_csv(loaded.path / "inbox/a.csv", index=False)
    with serving(lambda _: b"") as listener:
        settings = f'{SMALL}[notify]\nurls = ["{listener.url}"]\n[monitor]\nforecast_max_age_h = 0\n'
        (loaded.path / "windscen.toml").write_text(settings)
        assert run_flow(loaded, "daily").returncode == 0
        (loaded.path / "windscen.toml").write_text(settings + "misspelt = 1")
        scheduled = f"from flows.outcome import outcome_of\nwith outcome_of('daily', {str(loaded.path)!r}): pass"
        assert subprocess.run([sys.executable, "-c", scheduled], capture_output=True).returncode == 1
    dropped, broken = notified(listener)
    assert "B is missing from the forecast" in dropped["text"] and "monitor.misspelt" in broken["text"]


def test_a_failure_that_cannot_be_recorded_is_told_and_never_called_cleared(configured, prefect):
    with serving(lambda _: b"") as listener:
        workspace = configured(f'[notify]\nurls = ["{listener.url}"]\n')
        script = [sys.executable, "-m", "tests.flows.unrecorded_endings", workspace.path]
        subprocess.run(script, cwd=support.ROOT, env=os.environ | prefect.environment, check=True)
    told = [line.partition(";")[0] for message in notified(listener) for line in message["problems"]]
    assert told == [
        "the daily flow failed: no room for the run",
        "the daily flow failed: exports: no room for the files",
    ]


def test_refresh_refits_the_fleet_and_tells_of_a_study_that_it_could_not_make(configured, run_flow):
    wind, rows = limited.records(130, ("A",))
    with serving(lambda _: b"") as listener:
        workspace = configured(f'[refresh]\nsources = []\nrefit = true\n[notify]\nurls = ["{listener.url}"]\n')
        windscen.ingest(workspace, "sites", support.sites("A", latitude=-5.0, longitude=-36.0))
        limited.ingest_as_ons(workspace, rows)
        without_wind = run_flow(workspace, "refresh")
        (cuts,) = workspace.runs.names()
        windscen.ingest(workspace, "reanalysis", wind)
        with_wind = run_flow(workspace, "refresh")
    assert (without_wind.returncode, with_wind.returncode) == (0, 0), without_wind.stderr + with_wind.stderr
    (message,) = notified(listener)
    assert cuts.startswith("curtailment") and "reanalysis" in message["text"]
    power, cuts = (windscen.open_run(workspace, line.removeprefix("Run: ")) for line in with_wind.stdout.splitlines())
    assert float(power.mean_capacity_factor[0]) == pytest.approx(rows.available_mw.mean() / 100, rel=0.05)
    assert float(cuts.share_lost[0]) == pytest.approx(limited.true_loss(rows).sum() / rows.available_mw.sum(), rel=0.2)
    assert all((workspace.path / f"reports/{run.attrs['name']}.html").exists() for run in (power, cuts))
