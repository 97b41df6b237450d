"""Real services as processes on loopback, ended by their id when the test is done."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

BIN = Path(sys.executable).parent


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def until(condition, what="the condition", patience_s=240, pause_s=0.1):
    deadline = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what() if callable(what) else what}"
        time.sleep(pause_s)
    return found


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def kill_tree(process):
    with suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                member.kill()
    process.wait()


@contextmanager
def running(folder, *command, env=None, **options):
    """Runs in `folder`, which is made if need be. `output()` gives what it has printed."""
    folder.mkdir(parents=True, exist_ok=True)
    log = folder / f"process-{time.monotonic_ns()}.log"
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"} | (env or {})
    with log.open("wb") as file:
        process = psutil.Popen(
            list(map(str, command)),
            cwd=folder,
            env=environment,
            stdout=file,
            stderr=file,
            stdin=subprocess.DEVNULL,
            **options,
        )
    process.output = lambda: log.read_text(errors="replace")
    try:
        yield process
    finally:
        kill_tree(process)


def printed(process, text):
    def seen():
        ended = process.poll() is not None
        assert text in process.output() or not ended, process.output()
        return text in process.output()

    until(seen, lambda: f"{text!r} in:\n{process.output()}")


@contextmanager
def dask_scheduler(folder):
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    quiet = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with running(folder / "scheduler", "dask", "scheduler", "--host", "127.0.0.1", "--port", port, *quiet):
        until(lambda: listens(port), "the scheduler")
        yield address


@contextmanager
def dask_worker(folder, name, address, env=None):
    options = ("--name", name, "--nthreads", 1, "--no-nanny", "--host", "127.0.0.1", "--local-directory", folder / name)
    quiet = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with running(folder / name, "dask", "worker", address, *options, *quiet, env=env) as worker:
        printed(worker, "Registered to")
        yield worker


class Prefect:
    """The few calls of Prefect's REST API that the tests need."""

    def __init__(self, port, password=None):
        self.url = f"http://127.0.0.1:{port}/api"
        self.options = {"auth": ("admin", password) if password else None, "timeout": 60}
        self.options["verify"] = False  # plain HTTP; loading the certificates would cost more than the request

    def post(self, path, **body):
        return self._send(path, body).json()

    def _send(self, path, body=None):
        def answer():  # 503 says that SQLite is busy, and Prefect's own client tries again too
            reply = httpx.post(f"{self.url}/{path}", json=body, **self.options)
            return reply.status_code != 503 and reply

        return until(answer, path, pause_s=1).raise_for_status()

    def deployments(self):
        return {one["entrypoint"].rpartition(".")[2]: one for one in self.post("deployments/filter")}

    def start(self, flow, **parameters):
        return self.post(f"deployments/{self.deployments()[flow]['id']}/create_flow_run", parameters=parameters)["id"]

    def pause(self, deployment):
        self._send(f"deployments/{deployment['id']}/pause_deployment")

    def runs(self, **conditions):
        return self.post("flow_runs/filter", flow_runs=conditions)

    def ended(self, log, **conditions):
        """The first run to end among those that meet the conditions."""
        over = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}
        return until(lambda: self.runs(state=over, **conditions), lambda: f"a flow run:\n{log()}", pause_s=1)[0]

    def summary(self, run):
        artifacts = self.post("artifacts/filter", artifacts={"flow_run_id": {"any_": [run["id"]]}})
        return "".join(artifact["data"] for artifact in artifacts)


QUICK_PREFECT = {"PREFECT_RUNNER_POLL_FREQUENCY": "1", "PREFECT_WORKER_QUERY_SECONDS": "1"}
