"""`windscen serve` with a real Prefect server."""

import signal

import httpx
import psutil
import pytest

import windscen
from tests import support
from tests.processes import QUICK_PREFECT, Prefect, free_port, is_alive, listens, printed, running, until
from tests.servers import serving, settings_for

pytestmark = pytest.mark.long


def test_a_schedule_fires_studies_run_on_request_and_everything_stops(loaded, tmp_path):
    # A folder with its own flows/ and tasks.py, and on the import path at that.
    (tmp_path / "own/flows").mkdir(parents=True)
    for name in ("flows/__init__.py", "tasks.py"):
        (tmp_path / "own" / name).write_text("raise SystemExit('the wrong package')")
    port, api = (port := free_port()), Prefect(port, "s3cret")
    environment = QUICK_PREFECT | {"PYTHONPATH": str(tmp_path / "own"), "PREFECT_API_AUTH_STRING": "admin:s3cret"}
    with serving(lambda _: b"") as listener:
        (loaded.path / "windscen.toml").write_text(
            f'[schedule]\ndaily = "* * * * *"\nwait_minutes = 0\n[notify]\nurls = ["{listener.url}"]\n'
            "[scenarios]\ncount = 20\n[monitor]\nforecast_max_age_h = 0\n" + settings_for(listener)
        )
        with running(
            tmp_path / "own", "windscen", "-C", loaded.path, "serve", "--port", port, env=environment
        ) as serve:
            printed(serve, "Stop with Ctrl-C")
            assert "<html" in httpx.get(f"http://127.0.0.1:{port}/").text
            assert httpx.post(f"{api.url}/deployments/filter").status_code == 401
            plans = {
                flow: [(one["schedule"]["cron"], one["schedule"]["timezone"]) for one in deployment["schedules"]]
                for flow, deployment in api.deployments().items()
            }
            crons = {"daily": "* * * * *", "refresh": "0 3 25 * *", "recalibrate": "0 4 15 1 *"}
            assert plans == {flow: [(cron, "America/Sao_Paulo")] for flow, cron in crons.items()} | {"study": []}

            asked = api.start("study", study="scenarios_short", options={"name": "asked", "n": 7})
            run = api.ended(serve.output, id={"any_": [asked]})
            assert run["state_type"] == "COMPLETED" and "asked.html" in api.summary(run)
            assert windscen.open_run(loaded, "asked").sizes["scenario"] == 7

            run = api.ended(serve.output, tags={"all_": ["auto-scheduled"]})
            assert run["state_type"] == "COMPLETED" and "New run: short-20210208" in api.summary(run)
            assert not listener.requests

            again = support.command("serve", "--port", free_port(), cwd=loaded.path)
            assert again.returncode == 2 and "already being served" in again.stderr

            # A flow that dies without a word is reported by the process that started it.
            with loaded.store.lock("refresh", "the test"):
                doomed = api.start("refresh")
                printed(serve, "Waiting for the reanalysis refresh")
                psutil.Process(int(api.runs(id={"any_": [doomed]})[0]["infrastructure_pid"] or _newest(serve))).kill()
                until(
                    lambda: b"refresh crashed" in b"".join(request.body for request in listener.requests), serve.output
                )

            with loaded.store.lock("run-held", "the test"):
                api.start("study", study="scenarios_short", options={"name": "held"})
                printed(serve, "Waiting for run 'held'")
                children = serve.children(recursive=True)
                serve.send_signal(signal.SIGTERM)
                assert serve.wait(120) == 0, serve.output()
            assert len(children) >= 2 and not any(map(is_alive, children)) and not listens(port)
            assert "s3cret" not in serve.output()


def _newest(serve):
    return max(serve.children(), key=lambda child: child.create_time()).pid


def test_the_server_does_not_outlive_a_killed_serve(workspace):
    with running(workspace.path, "windscen", "serve", "--port", free_port()) as serve:
        (server,) = until(serve.children, serve.output)
        serve.kill()
        try:
            until(lambda: not is_alive(server), "the server's end", 60)
        finally:
            if is_alive(server):
                server.kill()


@pytest.mark.parametrize(
    ("setting", "cause"), [('daily = "every day"', "not a cron line"), ('timezone = "Brasilia"', "not a zone")]
)
def test_a_bad_schedule_is_named_before_anything_starts(configured, setting, cause):
    workspace = configured(f"[schedule]\n{setting}")
    done = support.command("serve", "--port", free_port(), cwd=workspace.path)
    assert done.returncode == 2 and cause in done.stderr and not (workspace.path / ".prefect/server.log").exists()


def test_a_port_in_use_is_named(workspace):
    with serving(lambda _: b"") as other:
        done = support.command("serve", "--port", other.url.rpartition(":")[2], cwd=workspace.path)
    assert done.returncode == 2 and "already in use" in done.stderr and "Traceback" not in done.stderr
