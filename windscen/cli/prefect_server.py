"""A Prefect server of the workspace's own, on loopback. Run as a module, this is that server's process."""

import os
import runpy
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import httpx
import psutil

from windscen.cli import collector
from windscen.errors import PassingError, WindscenError

HOST = "127.0.0.1"
_START_S = 240
_STOP_S = 15


def _port_file(workspace: Path) -> Path:
    return workspace / ".prefect" / "server.port"


def api_url(port: int) -> str:
    return f"http://{HOST}:{port}/api"


def _answers(port: int) -> bool:
    with suppress(httpx.HTTPError):
        # It is plain HTTP, and loading the certificates for each look would take a core from the starting server.
        return httpx.get(f"{api_url(port)}/health", timeout=5, trust_env=False, verify=False).is_success
    return False


def running_url(workspace: Path) -> str | None:
    """The address of the server that `serve` is running for this workspace, if it is."""
    with suppress(OSError, ValueError, psutil.Error):
        port, pid = map(int, _port_file(workspace).read_text().split())
        if __name__ in psutil.Process(pid).cmdline():
            return api_url(port)
    return None


def require_free_port(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise WindscenError(f"cannot listen on {host}:{port} ({cause}); choose another --port") from None


def _environment(home: Path, port: int) -> dict[str, str]:
    defaults = {
        "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),  # Prefect would write into its installation
        "PREFECT_SERVER_UI_API_URL": "/api",
        # Or any page open in the operator's browser could start flows.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": f"http://{HOST}:{port}",
    }
    if password := os.environ.get("PREFECT_API_AUTH_STRING"):
        defaults["PREFECT_SERVER_API_AUTH_STRING"] = password
    return defaults | dict(os.environ)


def stop_children() -> None:
    """End whatever this process started and still runs."""
    children = psutil.Process().children(recursive=True)
    for end in (psutil.Process.terminate, psutil.Process.kill):
        for child in children:
            with suppress(psutil.Error):
                end(child)
        children = psutil.wait_procs(children, timeout=2)[1]


@contextmanager
def _tethered(
    home: Path, port: int, command: list[str], variables: dict[str, str]
) -> Iterator[subprocess.Popen[bytes]]:
    """Run `python -m <command>` as a server that ends when this process does, however it ends."""
    with (home / "server.log").open("wb") as log:
        # In a session of its own, so that Ctrl-C leaves it up while the running flows are cancelled.
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *command, "--host", HOST, "--port", str(port)],
            env=_environment(home, port) | variables,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        yield server
    finally:
        with suppress(subprocess.TimeoutExpired):
            server.communicate(timeout=_STOP_S)
        server.kill()


def _wait_for(server: subprocess.Popen[bytes], home: Path, port: int) -> None:
    deadline = time.monotonic() + _START_S
    while not _answers(port):
        if server.poll() is not None or time.monotonic() > deadline:
            raise PassingError(f"the Prefect server did not start; see {home / 'server.log'}")
        time.sleep(0.2)


@contextmanager
def started(workspace: Path, port: int) -> Iterator[subprocess.Popen[bytes]]:
    """The server of `serve`, with its UI and its scheduler, which other commands in the workspace then use."""
    home = workspace / ".prefect"
    with _tethered(home, port, ["prefect", "server", "start"], {}) as server:
        try:
            _wait_for(server, home, port)
            _port_file(workspace).write_text(f"{port} {server.pid}")
            yield server
        finally:
            _port_file(workspace).unlink(missing_ok=True)


@contextmanager
def temporary(workspace: Path) -> Iterator[tuple[str, Callable[[], None]]]:
    """A server for one flow: its address, and the function that waits until it answers.

    It is the one that Prefect would start, which would outlive a killed command.
    """
    with socket.create_server((HOST, 0)) as probe:
        port = probe.getsockname()[1]
    command = [
        "uvicorn",
        "--factory",
        "prefect.server.api.server:create_app",
        "--log-level",
        "error",
        "--lifespan",
        "on",
    ]
    variables = {"PREFECT_UI_ENABLED": "0", "PREFECT__SERVER_EPHEMERAL": "1", "PREFECT__SERVER_FINAL": "1"}
    with _tethered(home := workspace / ".prefect", port, command, variables) as server:
        yield api_url(port), partial(_wait_for, server, home, port)


def _stop_with_parent() -> None:
    """Standard input closes when the parent ends, however it ends."""
    while os.read(0, 1):
        pass
    signal.raise_signal(signal.SIGTERM)
    time.sleep(_STOP_S)
    os._exit(1)


if __name__ == "__main__":
    collector.calm()
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    runpy.run_module(sys.argv.pop(1), run_name="__main__")
