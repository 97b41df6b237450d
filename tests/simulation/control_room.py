"""An operator at a workspace: what they can do, and what they can see."""

import json
import signal
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from tests.simulation.deliveries import HOUR, Truth, issue_of

MORNING = 7 * HOUR  # after the issue time


@dataclass
class ControlRoom:
    workspace: object
    cli: object
    rng: object
    desk: Path  # for files that are not in the inbox
    truth: Truth = field(default_factory=Truth)
    day: int = 0
    now: pd.Timestamp = field(default_factory=lambda: issue_of(0).tz_localize(None))
    heard: list = field(default_factory=list)  # the lines of today's notifications
    channel_is_up: bool = True

    def start_day(self, day):
        self.day, self.now = day, (issue_of(day) + MORNING).tz_localize(None)
        self.heard.clear()

    def receive_notification(self, request):
        if self.channel_is_up:
            self.heard += json.loads(request.body)["problems"]
        return (200 if self.channel_is_up else 503), b""

    def write(self, folder, name, table):
        (path := folder / f"{name}-{self.day}.csv").parent.mkdir(parents=True, exist_ok=True)
        path.write_text(table if isinstance(table, str) else table.to_csv(index=False))
        return path

    def deliver(self, name, table):
        return self.write(self.workspace.path / "inbox", name, table)

    def deliver_observations(self):
        self.deliver("observed", self.truth.observations(self.day))

    def deliver_the_day(self):
        self.deliver_observations()
        self.deliver("forecast", self.truth.forecast(self.day))

    def do(self, *arguments):
        done = self.cli(*arguments)
        assert done.status == 0, done.err
        return done.out

    def run_flow(self):
        self.now += HOUR / 6
        return self.do("run", "daily")

    def run_flow_until_killed(self, under, writes):
        script = Path(__file__).with_name("doomed_flow.py")
        arguments = map(str, (script, self.workspace.path, self.now, under, writes))
        done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=600)
        assert done.returncode == -signal.SIGKILL, done.stderr

    def problems(self):
        done = self.cli("status", "--json")
        state = json.loads(done.out)
        assert state["healthy"] == (not state["problems"]) == (done.status == 0)
        assert all(problem["remedy"] for problem in state["problem_details"])
        return state["problems"]

    def sees(self, text):
        assert any(text in problem for problem in self.problems()), (text, self.problems())

    def was_told_once(self, text):
        assert sum(text in line for line in self.heard if not line.startswith("Cleared")) == 1, (text, self.heard)

    def sees_and_is_told(self, text):
        self.sees(text)
        self.was_told_once(text)

    def clear_rejected(self):
        for path in (self.workspace.path / "rejected").iterdir():
            path.unlink()

    def end_day(self):
        """Nothing is left open, and whatever was reported has been reported as cleared."""
        assert self.problems() == []
        assert 2 * sum(line.startswith("Cleared") for line in self.heard) == len(self.heard), self.heard
