"""How each flow last ended, kept in the workspace's folder, since the store may be the very thing that failed."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path

from windscen.clock import ISO_UTC, utc_now
from windscen.store.backend import lease
from windscen.store.backend.location import Location
from windscen.upkeep.monitoring.problem import Problem
from windscen.workspace import STATE

SCHEDULED = ("daily", "refresh", "recalibrate")  # a study that someone asked for tells that person, and is over


def failure_problems(flow: str, failures: Mapping[str, str]) -> Iterator[Problem]:
    """`failures` are errors by step. The step `<flow> flow` is the flow as a whole."""
    for step, error in failures.items():
        where = "" if step == f"{flow} flow" else f"{step}: "
        yield Problem(step, f"the {flow} flow failed: {where}{error}", f"mend the cause, and run `windscen run {flow}`")


@dataclass(frozen=True)
class LastRun:
    started: str = ""
    ended: str = ""  # empty while it runs, and if it was killed
    failures: Mapping[str, str] = field(default_factory=dict)  # by step


@dataclass(frozen=True)
class FlowState:
    folder: Path
    flow: str

    @property
    def _place(self) -> Location:
        return Location(str(self.folder / STATE / "flows" / self.flow))

    def last_run(self) -> LastRun:
        try:
            return LastRun(**json.loads((self._place / "last.json").read()))
        except (OSError, ValueError, TypeError):
            return LastRun()

    def _save(self, run: LastRun) -> bool:
        try:
            (self._place / "last.json").write(json.dumps(asdict(run)).encode())
        except OSError:
            return False
        return True

    def was_killed(self) -> bool:
        last = self.last_run()
        return bool(last.started) and not last.ended and not lease.holders(self._place / "running")

    @contextmanager
    def running(self) -> Iterator[None]:
        """Earlier failures stand until this run ends."""
        with lease.shared(self._place / "running"):
            self._save(LastRun(f"{utc_now():{ISO_UTC}}", failures=self.last_run().failures))
            yield

    def end(self, failures: Mapping[str, str]) -> bool:
        """Whether the end could be recorded. On a full disk, the record stays as it was."""
        return self._save(LastRun(self.last_run().started, f"{utc_now():{ISO_UTC}}", failures))

    def problems(self) -> Iterator[Problem]:
        last, again = self.last_run(), f"run `windscen run {self.flow}`"
        if self.was_killed():
            what = f"the {self.flow} flow that started at {last.started} was stopped before its end"
            yield Problem(f"{self.flow} flow killed", what, again)
        yield from failure_problems(self.flow, last.failures)
