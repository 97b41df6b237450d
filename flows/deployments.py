"""The flows as deployments: serving them on their schedules, and starting one on request."""

import asyncio
import re
import signal
from collections.abc import Callable
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import httpx
from prefect.client.orchestration import get_client
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from flows.daily import daily
from flows.launch import require_server
from flows.recalibrate import recalibrate
from flows.refresh import refresh
from flows.study import study
from windscen import WindscenError, Workspace, __version__
from windscen.errors import PassingError

_FLOWS = {"daily": daily, "refresh": refresh, "recalibrate": recalibrate, "study": study}


def deployment_name(workspace: Workspace) -> str:
    assert workspace.path is not None
    return re.sub(r"[^\w.-]+", "-", workspace.settings.schedule.name or workspace.path.name) or "workspace"


def schedules(workspace: Workspace) -> dict[str, Schedule]:
    settings, found = workspace.settings.schedule, {}
    try:
        ZoneInfo(settings.timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise WindscenError(f"schedule.timezone: {settings.timezone!r} is not a zone like America/Sao_Paulo") from None
    for name in _FLOWS:
        if line := getattr(settings, name, ""):
            try:
                found[name] = Cron(line, timezone=settings.timezone)
            except ValueError:
                raise WindscenError(f"schedule.{name}: {line!r} is not a cron line like '0 7 * * *'") from None
    return found


async def _serve(
    workspace: Workspace, runner: Runner, on_ready: Callable[[], None], server_lives: Callable[[], bool]
) -> None:
    planned = schedules(workspace)
    for name, flow in _FLOWS.items():
        parameters: dict[str, Any] = {"workspace": str(workspace.path)}
        if name == "daily":
            parameters["wait_minutes"] = workspace.settings.schedule.wait_minutes
        await runner.aadd_flow(
            flow,
            name=deployment_name(workspace),
            schedules=[planned[name]] if name in planned else [],
            paused=False,
            parameters=parameters,
            version=__version__,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
    serving = asyncio.create_task(runner.start())
    while not runner.started and not serving.done():
        await asyncio.sleep(0.05)
    signal.signal(signal.SIGINT, runner.handle_sigterm)  # Ctrl-C also cancels the running flows in good order
    if not serving.done():
        on_ready()
    while not serving.done():
        if not server_lives():
            raise PassingError("the Prefect server stopped; its log is .prefect/server.log in the workspace")
        await asyncio.wait([serving], timeout=1)
    await serving


def serve(workspace: Workspace, on_ready: Callable[[], None], server_lives: Callable[[], bool] | None) -> None:
    """Run until told to stop. `server_lives` watches a server of our own, and is None for someone else's."""
    require_server()
    # Someone else's server would go on piling up runs. Our own stops too, and its overdue runs start on return.
    runner = Runner(deployment_name(workspace), pause_on_shutdown=server_lives is None)
    asyncio.run(_serve(workspace, runner, on_ready, server_lives or (lambda: True)))


def request_daily(workspace: Workspace) -> None:
    """Have whoever serves the daily deployment run it now."""
    name = f"{daily.name}/{deployment_name(workspace)}"
    try:
        with get_client(sync_client=True) as client:
            deployment = client.read_deployment_by_name(name)
            client.create_flow_run_from_deployment(deployment.id, parameters={"wait_minutes": 0})
    except ObjectNotFound:
        raise WindscenError(f"the Prefect server has no deployment {name}") from None
    except httpx.HTTPError as error:
        raise PassingError(f"the Prefect server did not answer ({type(error).__name__})") from None
