"""How every flow ends: a summary as an artifact, and a failure if any step failed."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from tasks.policy import publish
from windscen import WindscenError, Workspace, open_workspace
from windscen.errors import PassingError

log = logging.getLogger("windscen.flows")


@dataclass
class Outcome:
    workspace: Workspace
    lines: list[str] = field(default_factory=list)
    alerts: list[str] = field(default_factory=list)  # nothing failed, but someone should look
    failures: list[tuple[str, WindscenError]] = field(default_factory=list)

    @contextmanager
    def despite_failure(self, what: str) -> Iterator[None]:
        """A step whose failure fails the flow, but only after the other steps have had their turn."""
        try:
            yield
        except WindscenError as error:
            self.failures.append((f"{what}: {error}", error))


@contextmanager
def outcome_of(flow: str, workspace: str) -> Iterator[Outcome]:
    outcome = Outcome(open_workspace(workspace))
    yield outcome
    messages = [message for message, _ in outcome.failures]
    publish(flow, outcome.lines + outcome.alerts + [f"Failed: {message}" for message in messages])
    if messages:
        for line in outcome.lines:
            log.info("%s", line)
        passing = all(isinstance(error, PassingError) for _, error in outcome.failures)
        raise (PassingError if passing else WindscenError)("\n".join(messages))
