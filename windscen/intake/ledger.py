"""The lines of `archive/ledger.jsonl`, and what they add up to. Lines are only ever added.

A change is one or more `Entry` or `Amendment` lines with one `change` id, closed by an `Outcome`. Format 1 has only
entries, with none of the fields that have a default.
"""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, TypeAlias

from windscen.schema import TABLES
from windscen.store.tables.snapshot import Snapshot


@dataclass(frozen=True)
class Span:
    """What a file touched in one table. The bounds, in seconds since 1970, count only in tables split by day."""

    first: int
    last: int
    rows: int

    def meets(self, other: "Span") -> bool:
        return self.first <= other.last and other.first <= self.last


Footprint: TypeAlias = dict[str, Span]


@dataclass(frozen=True, kw_only=True)
class _Step:
    change: str = ""
    before: str = ""  # `state_of` the store on each side of the change
    after: str = ""


@dataclass(frozen=True)
class Entry(_Step):
    file: str  # from the archive's root
    name: str  # as the user gave it; readers take hints from it
    sha256: str
    options: dict[str, Any]
    timezone: str  # the workspace's, so that a later change of settings cannot move the file's stamps
    ingested: str
    known: str = ""  # the file, from the archive's root, with what the workspace then knew of its sites
    footprint: Footprint | None = None

    @property
    def key(self) -> str:
        """The same for each time that this file was read in this way."""
        reading = json.dumps([self.sha256, self.name, self.options, self.timezone], sort_keys=True)
        return hashlib.sha256(reading.encode()).hexdigest()[:16]

    @property
    def shelf(self) -> str:
        return self.file.partition("/")[0]

    def touches(self, footprint: Footprint) -> bool:
        """An entry of format 1 may touch anything."""
        if self.footprint is None:
            return True
        return any(table in footprint and span.meets(footprint[table]) for table, span in self.footprint.items())


@dataclass(frozen=True)
class Amendment(_Step):
    """A change that came from no file."""

    action: Literal["undo", "rename", "remove", "rebuild"]
    made: str
    entries: list[str] = field(default_factory=list)  # the keys of the earlier entries that it takes back
    codes: list[str] = field(default_factory=list)  # the old code and the new; or all that are removed


@dataclass(frozen=True)
class Outcome:
    change: str
    committed: bool


Step: TypeAlias = Entry | Amendment
Line: TypeAlias = Step | Outcome


def state_of(snapshot: Snapshot) -> str:
    """A hash of the tables that come from files."""
    versions = {table: snapshot.versions(table) for table in TABLES if table != "clusters" and snapshot.parts(table)}
    return hashlib.sha256(json.dumps(versions, sort_keys=True).encode()).hexdigest()[:16]


def encode(lines: Iterable[Line]) -> bytes:
    # The leading newline closes a line that a crash left half written.
    return b"".join(b"\n" + json.dumps(asdict(line)).encode() for line in lines)


def parse(text: bytes) -> Line | None:
    with suppress(ValueError, TypeError, AttributeError):
        fields = json.loads(text)
        if "committed" in fields:
            return Outcome(**fields)
        if "action" in fields:
            return Amendment(**fields)
        if fields.get("footprint") is not None:
            fields["footprint"] = {table: Span(**span) for table, span in fields["footprint"].items()}
        return Entry(**fields)
    return None


def with_standing(steps: list[Step]) -> list[tuple[Step, bool]]:
    """Each step, and whether it is in force: an entry is until a later amendment takes it back."""
    taken_back: set[str] = set()
    marked: list[tuple[Step, bool]] = []
    for step in reversed(steps):
        if isinstance(step, Amendment):
            taken_back.update(step.entries)
        marked.append((step, isinstance(step, Amendment) or not taken_back or step.key not in taken_back))
    return marked[::-1]


def in_force(steps: list[Step]) -> list[Entry]:
    return [step for step, stands in with_standing(steps) if stands and isinstance(step, Entry)]
