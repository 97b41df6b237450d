"""All of a workspace's problems, as `status` lists them and the flows send them."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from windscen.inputs.fleet import load_sites
from windscen.store.backend.chunks import DamagedStore
from windscen.upkeep.monitoring import alerts, forecasts, stored_data
from windscen.upkeep.monitoring.flow_state import SCHEDULED, FlowState
from windscen.upkeep.monitoring.problem import Problem
from windscen.workspace import REASON, Workspace


def rejected_files(folder: Path) -> list[str]:
    """Deleting the file, or its reason, closes the matter."""
    names = (path.name.removesuffix(REASON) for path in (folder / "rejected").glob(f"*{REASON}"))
    return sorted(name for name in names if (folder / "rejected" / name).exists())


def damage_problem(damage: DamagedStore) -> Problem:
    place, state = damage.args
    return Problem(f"damage {place}", f"{place} is {state}", "`windscen check` lists the damage and the remedy")


def of_folder(folder: Path) -> Iterator[Problem]:
    """Those that can be known without the store."""
    for name in rejected_files(folder):
        reason = (folder / "rejected" / f"{name}{REASON}").read_text("utf-8", "replace").strip()
        remedy = f"once that is dealt with, delete rejected/{name}"
        yield Problem(f"rejected {name}", f"set aside in rejected/: {reason}", remedy)
    for flow in SCHEDULED:
        yield from FlowState(folder, flow).problems()
    yield from alerts.problems(folder)


def _of_store(workspace: Workspace) -> Iterator[Problem]:
    ended = FlowState(workspace.path, "daily").last_run().ended if workspace.path else ""
    try:
        with workspace.store.reading() as snapshot:
            register = load_sites(snapshot)
            flow_ended = pd.Timestamp(ended).tz_localize(None) if ended else None
            yield from forecasts.problems(workspace, snapshot, register, flow_ended)
            yield from stored_data.problems(workspace, snapshot, register)
    except DamagedStore as damage:
        yield damage_problem(damage)


def once_each(found: Iterable[Problem]) -> list[Problem]:
    return list({problem.key: problem for problem in found}.values())


def problems(workspace: Workspace) -> list[Problem]:
    return once_each([*(of_folder(workspace.path) if workspace.path else ()), *_of_store(workspace)])
