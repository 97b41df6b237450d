"""How every flow ends: a summary as an artifact, a notification if one is due, and a failure if any step failed."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from prefect import Flow, flow
from prefect.client.schemas.objects import FlowRun, State

from tasks.policy import publish
from windscen import WindscenError, Workspace, open_workspace
from windscen.errors import PassingError
from windscen.services import notify
from windscen.settings import load_notify_settings
from windscen.workspace import SETTINGS_FILE

log = logging.getLogger("windscen.flows")


@dataclass
class Outcome:
    workspace: Workspace
    lines: list[str] = field(default_factory=list)
    alerts: list[str] = field(default_factory=list)  # nothing failed, but someone should look
    failures: dict[str, WindscenError] = field(default_factory=dict)

    @contextmanager
    def despite_failure(self, what: str) -> Iterator[None]:
        """A step whose failure fails the flow once the others have had their turn, unless a later try succeeds."""
        self.failures.pop(what, None)
        try:
            yield
        except WindscenError as error:
            self.failures[what] = error

    @property
    def summary(self) -> list[str]:
        return self.lines + [f"Attention: {alert}" for alert in self.alerts]


def _notify(name: str, workspace: str, verdict: str, lines: list[str]) -> None:
    """Needs only the settings, as the store may be the very thing that failed."""
    folder = Path(workspace).expanduser().resolve()
    notify.send(load_notify_settings(folder / SETTINGS_FILE), folder, f"windscen {name} {verdict} in {folder}", lines)


def _notify_of_crash(crashed: Flow[Any, Any], run: FlowRun, state: State) -> None:
    name = crashed.name.removeprefix("windscen-")
    _notify(name, run.parameters["workspace"], "crashed", [state.message or "its process ended"])


def workspace_flow(function: Any) -> Flow[..., list[str]]:
    """A flow whose first parameter is the workspace's folder, and whose result is a summary to print."""
    return flow(name=f"windscen-{function.__name__}", on_crashed=[_notify_of_crash], persist_result=False)(function)


@contextmanager
def outcome_of(name: str, workspace: str) -> Iterator[Outcome]:
    logging.getLogger("windscen").setLevel(logging.INFO)  # a flow that a schedule starts has no command to do it
    try:
        outcome = Outcome(open_workspace(workspace))
        yield outcome
    except Exception as error:
        _notify(name, workspace, "failed", [str(error) if isinstance(error, WindscenError | OSError) else repr(error)])
        raise
    messages = [f"{what}: {error}" for what, error in outcome.failures.items()]
    if messages or outcome.alerts:
        _notify(name, workspace, "failed" if messages else "needs attention", messages + outcome.alerts)
    publish(name, outcome.summary + [f"Failed: {message}" for message in messages])
    if messages:
        for line in outcome.summary:
            log.info("%s", line)
        passing = all(isinstance(error, PassingError) for error in outcome.failures.values())
        raise (PassingError if passing else WindscenError)("\n".join(messages))
