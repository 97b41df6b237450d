"""Telling each channel of each problem once, and again when it clears.

Every channel has its own record of what it has been told, so one that is down catches up later, and the others
hear nothing twice.
"""

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from windscen.errors import WindscenError
from windscen.services import notify
from windscen.settings import load_notify_settings
from windscen.store.backend import lease
from windscen.store.backend.location import Location
from windscen.upkeep.monitoring.problem import Problem
from windscen.workspace import SETTINGS_FILE, STATE

log = logging.getLogger(__name__)
_LOCK_WAIT_S = 120
_MOST_OWED = 50  # news that a broken channel has yet to get; beyond this, the oldest are dropped


@dataclass
class _Told:
    problems: dict[str, str] = field(default_factory=dict)  # by key
    owed: list[str] = field(default_factory=list)  # news, which is no lasting problem, that did not get through
    fault: str = ""  # why the last message failed


def _file(folder: Path) -> Location:
    return Location(str(folder / STATE / "told.json"))


def _load(folder: Path) -> dict[str, _Told]:
    try:
        return {channel: _Told(**told) for channel, told in json.loads(_file(folder).read()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def problems(folder: Path) -> Iterator[Problem]:
    for channel, told in _load(folder).items():
        if told.fault:
            what = f"the notification through {channel} failed: {told.fault}"
            yield Problem(f"notification {channel}", what, "check [notify] in windscen.toml; the next flow tries again")


def _update(
    told: _Told, send: notify.Channel, title: str, found: dict[str, str], news: Sequence[str], complete: bool
) -> None:
    cleared = {key: text for key, text in told.problems.items() if key not in found} if complete else {}
    fresh, told.owed = [text for key, text in found.items() if key not in told.problems], [*told.owed, *news]
    lines = [*fresh, *told.owed, *(f"Cleared: {text.partition('; ')[0]}" for text in cleared.values())]
    verdict = title if fresh or told.owed else "has fewer problems"
    told.fault = send(verdict, lines) if lines else ""
    if told.fault:
        told.owed = told.owed[-_MOST_OWED:]
        return
    told.problems = {key: text for key, text in told.problems.items() if key not in cleared} | found
    told.owed = []


def tell(
    folder: Path, flow: str, verdict: str, found: Sequence[Problem], news: Sequence[str] = (), *, complete: bool = True
) -> None:
    """Send what each channel does not know yet. Unless `found` is `complete`, nothing counts as cleared."""
    channels = notify.channels(load_notify_settings(folder / SETTINGS_FILE), folder, f"windscen {flow}")
    with ExitStack() as stack:
        with suppress(OSError, WindscenError):  # better twice than never
            stack.enter_context(
                lease.exclusive(Location(str(folder / STATE / "telling")), "the notifications", _LOCK_WAIT_S)
            )
        before = _load(folder)
        records = {channel: before.get(channel, _Told()) for channel in channels}
        for channel, send in channels.items():
            # A channel cannot be told of its own failure.
            texts = {problem.key: str(problem) for problem in found if problem.key != f"notification {channel}"}
            _update(records[channel], send, verdict, texts, news, complete)
            if records[channel].fault:
                log.warning("the notification through %s failed: %s", channel, records[channel].fault)
        if records or before:
            with suppress(OSError):
                _file(folder).write(json.dumps({name: asdict(told) for name, told in records.items()}).encode())
