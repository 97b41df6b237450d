"""The two commands that keep running: `serve` and `webhook`."""

import logging
import os
import signal
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from windscen.cli import prefect_server, prefect_setup
from windscen.errors import WindscenError
from windscen.store.backend.location import Location
from windscen.workspace import Workspace

log = logging.getLogger(__name__)


def _announce(workspace: Workspace, name: str) -> None:
    schedule = workspace.settings.schedule
    lines = [f"Serving {workspace.path} on {Location(os.environ['PREFECT_API_URL'].removesuffix('/api'))}"]
    for flow in ("daily", "refresh", "recalibrate", "study"):
        cron = getattr(schedule, flow, "")
        lines.append(f"  windscen-{flow}/{name}: {f'{cron} ({schedule.timezone})' if cron else 'on request'}")
    print(*lines, "Stop with Ctrl-C.", sep="\n", flush=True)


def serve(workspace: Workspace, folder: Path, port: int) -> None:
    if own_server := not os.environ.get("PREFECT_API_URL"):
        if url := prefect_server.running_url(folder):
            raise WindscenError(f"{folder} is already being served, at {url.removesuffix('/api')}")
        prefect_server.require_free_port(prefect_server.HOST, port)
        prefect_setup.use_home_in(folder)
        os.environ["PREFECT_API_URL"] = prefect_server.api_url(port)
    prefect_setup.configure(folder, quiet=False)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    deployments = prefect_setup.load_flows("deployments")
    deployments.schedules(workspace)  # a mistake in them should not wait for the server
    with ExitStack() as stack:
        stack.callback(prefect_server.stop_children)
        server_lives = None
        if own_server:
            log.info("Starting a Prefect server")
            server = stack.enter_context(prefect_server.started(folder, port))
            server_lives = lambda: server.poll() is None  # noqa: E731
        deployments.serve(
            workspace, partial(_announce, workspace, deployments.deployment_name(workspace)), server_lives
        )


def _request_daily(workspace: Workspace, folder: Path) -> None:
    from prefect.settings import PREFECT_API_URL, temporary_settings

    try:
        # Looked up each time, since `serve` may start later than the receiver.
        if not (url := os.environ.get("PREFECT_API_URL") or prefect_server.running_url(folder)):
            raise WindscenError("`windscen serve` is not running")
        with temporary_settings({PREFECT_API_URL: url}):
            prefect_setup.load_flows("deployments").request_daily(workspace)
    except WindscenError as error:
        log.warning("the deck waits in inbox/ for the next daily flow, since %s", error)


def receive(workspace: Workspace, folder: Path, host: str, port: int) -> None:
    import uvicorn

    from windscen.intake import webhook

    settings = workspace.settings.webhook
    application = webhook.application(workspace, webhook.token(), partial(_request_daily, workspace, folder))
    for file in filter(None, (settings.tls_certificate, settings.tls_key)):
        if not Path(file).is_file():
            raise WindscenError(f"{file}: no such file; check webhook.tls_certificate and webhook.tls_key")
    prefect_server.require_free_port(host, port)
    if not os.environ.get("PREFECT_API_URL"):
        prefect_setup.use_home_in(folder)
    if host not in (prefect_server.HOST, "localhost", "::1") and not settings.tls_certificate:
        log.warning("without webhook.tls_certificate, or a proxy that adds TLS, the token crosses the network in clear")
    print(f"Receiving at http{'s' * bool(settings.tls_certificate)}://{host}:{port}{webhook.ROUTE}", flush=True)
    tls = {"ssl_certfile": settings.tls_certificate, "ssl_keyfile": settings.tls_key}
    uvicorn.run(application, host=host, port=port, access_log=False, log_level="warning", **tls)  # type: ignore[arg-type]
