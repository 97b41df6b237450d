"""How every flow ends: a summary as an artifact, a notification if one is due, and a failure if any step failed."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from prefect import Flow, flow
from prefect.client.schemas.objects import FlowRun, State

from tasks.policy import publish
from windscen import WindscenError, Workspace, open_workspace
from windscen.errors import PassingError
from windscen.services import notify
from windscen.settings import NotifySettings
from windscen.upkeep.monitoring import alerts, survey
from windscen.upkeep.monitoring.flow_state import SCHEDULED, FlowState, failure_problems
from windscen.upkeep.monitoring.problem import Problem
from windscen.workspace import SETTINGS_FILE

log = logging.getLogger("windscen.flows")


@dataclass
class Outcome:
    workspace: Workspace
    after_interruption: bool = False  # the flow's last run was killed, or ended in a failure
    lines: list[str] = field(default_factory=list)
    alerts: list[str] = field(default_factory=list)  # news of this run: nothing failed, but someone should look
    failures: dict[str, WindscenError] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)  # the workspace's, once the flow has ended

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
        lasting = [str(problem) for problem in self.problems if problem.key not in self.failures]
        return self.lines + [f"Attention: {text}" for text in (*self.alerts, *lasting)]


def _folder(workspace: str) -> Path:
    return Path(workspace).expanduser().resolve()


def _as_news(name: str, failures: Mapping[str, str]) -> list[str]:
    """For failures that the flow's record lacks. As problems, the next survey would miss them and call them cleared."""
    return [str(problem) for problem in failure_problems(name, failures)]


def _tell_of_failure(name: str, folder: Path, verdict: str, cause: str) -> None:
    """Needs only the folder, as the store may be the very thing that failed."""
    if name not in SCHEDULED:
        alerts.tell(folder, name, verdict, [], [cause], complete=False)
        return
    failures = {f"{name} flow": cause}
    if FlowState(folder, name).end(failures):
        alerts.tell(folder, name, verdict, list(failure_problems(name, failures)), complete=False)
    else:
        alerts.tell(folder, name, verdict, [], _as_news(name, failures), complete=False)


def _notify_of_crash(crashed: Flow[Any, Any], run: FlowRun, state: State) -> None:
    name, folder = crashed.name.removeprefix("windscen-"), _folder(run.parameters["workspace"])
    if (folder / SETTINGS_FILE).is_file():
        _tell_of_failure(name, folder, "crashed", state.message or "its process ended")


def workspace_flow(function: Any) -> Flow[..., list[str]]:
    """A flow whose first parameter is the workspace's folder, and whose result is a summary to print."""
    return flow(name=f"windscen-{function.__name__}", on_crashed=[_notify_of_crash], persist_result=False)(function)


@contextmanager
def outcome_of(name: str, workspace: str) -> Iterator[Outcome]:
    logging.getLogger("windscen").setLevel(logging.INFO)  # a flow that a schedule starts has no command to do it
    folder = _folder(workspace)
    state, is_workspace = FlowState(folder, name), (folder / SETTINGS_FILE).is_file()
    if was_killed := name in SCHEDULED and state.was_killed():
        alerts.tell(folder, name, "was stopped", list(state.problems()), complete=False)
    after_interruption = was_killed or f"{name} flow" in state.last_run().failures
    with state.running() if is_workspace else nullcontext():
        try:
            outcome = Outcome(open_workspace(workspace), after_interruption)
            yield outcome
            failures = {what: str(error) for what, error in outcome.failures.items()}
            is_recorded = state.end(failures)
            outcome.problems = survey.problems(outcome.workspace)
        except Exception as error:
            cause = str(error) if isinstance(error, WindscenError | OSError) else repr(error)
            if is_workspace:
                _tell_of_failure(name, folder, "failed", cause)
            else:  # nothing is written there, and only the environment can name a channel
                for send in notify.channels(NotifySettings(), folder, f"windscen {name}").values():
                    send("failed", [cause])
            raise
    news = outcome.alerts if is_recorded else [*outcome.alerts, *_as_news(name, failures)]
    alerts.tell(folder, name, "failed" if failures else "needs attention", outcome.problems, news, complete=is_recorded)
    messages = [f"{what}: {error}" for what, error in failures.items()]
    publish(name, outcome.summary + [f"Failed: {message}" for message in messages])
    if messages:
        for line in outcome.summary:
            log.info("%s", line)
        passing = all(isinstance(error, PassingError) for error in outcome.failures.values())
        raise (PassingError if passing else WindscenError)("\n".join(messages))
