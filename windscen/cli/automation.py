"""Commands that go through Prefect."""

import logging
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from windscen.cli import prefect_setup, worker_template
from windscen.cli.shared import OWN_PROCESS, Scheduler, Workers, directory, given, option, workspace
from windscen.errors import WindscenError

if TYPE_CHECKING:
    from windscen.workspace import Workspace

_SITES_FOR_WORKERS = 20  # fewer are seldom worth a cluster

app = typer.Typer()
run_app = typer.Typer(help="Run one Prefect flow now.", no_args_is_help=True)
log = logging.getLogger(__name__)


def _run_flow(folder: Path | None, flow: str, **parameters: Any) -> None:
    assert folder is not None
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))  # so that the flow ends in good order
    log.info("Starting the %s flow", flow)
    with prefect_setup.flows_ready(folder, "launch") as launch:
        print(*launch.run_now(flow, str(folder), **parameters), sep="\n")


def _has_many_sites(space: "Workspace") -> bool:
    with suppress(WindscenError, OSError), space.store.reading() as snapshot:  # the flow reports a failing store
        return len(snapshot.sites("sites")) >= _SITES_FOR_WORKERS
    return False


@run_app.command()
def daily(
    context: typer.Context,
    wait_minutes: Annotated[float, option("--wait", min=0, help="Minutes to wait for today's forecast, if late.")] = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Ingest the inbox, draw scenarios for each new issue, and write their reports."""
    space = workspace(context)
    if context.obj == OWN_PROCESS and (workers or (not scheduler and _has_many_sites(space))):
        worker_template.start()  # on a core that is idle while Prefect's server starts
    _run_flow(space.path, "daily", **given(context))


@run_app.command()
def refresh(context: typer.Context) -> None:
    """Bring every configured reanalysis source up to date."""
    _run_flow(workspace(context).path, "refresh")


@run_app.command()
def recalibrate(context: typer.Context, workers: Workers = None, scheduler: Scheduler = None) -> None:
    """Refit the transfer functions, flag large changes, and write NEWAVE's files."""
    _run_flow(workspace(context).path, "recalibrate", **given(context))


@app.command()
def demo(
    context: typer.Context, folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("windscen-demo")
) -> None:
    """Make a workspace of synthetic data and run everything on it."""
    from windscen.demo.workspace import prepare

    _run_flow(prepare(directory(context) / folder).path, "demo")


@app.command()
def serve(
    context: typer.Context,
    port: Annotated[int, option(min=1, max=65535, help="Of Prefect's UI. Unused if PREFECT_API_URL is set.")] = 4200,
) -> None:
    """Run all flows on their schedules, with Prefect's UI, until stopped."""
    from windscen.cli import serving

    space = workspace(context)
    serving.serve(space, space.folder("."), port)


@app.command()
def webhook(
    context: typer.Context,
    host: Annotated[str, option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, option(min=1, max=65535, help="The port to listen on.")] = 8080,
) -> None:
    """Receive Sintegre's webhook, and start the daily flow on each new deck."""
    from windscen.cli import serving

    space = workspace(context)
    serving.receive(space, space.folder("."), host, port)
