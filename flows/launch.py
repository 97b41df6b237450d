"""Running a flow from the command line."""

import importlib
from typing import Any

from prefect.client.orchestration import get_client
from prefect.settings import get_current_settings

from windscen.errors import PassingError
from windscen.store.backend.location import Location


def require_server() -> None:
    if url := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if fault := client.api_healthcheck():
                raise PassingError(
                    f"no Prefect server answers at {Location(url)} ({type(fault).__name__}); start it, "
                    "or unset PREFECT_API_URL"
                )


def run_now(name: str, workspace: str, **parameters: Any) -> list[str]:
    require_server()
    return getattr(importlib.import_module(f"flows.{name}"), name)(workspace, **parameters)
