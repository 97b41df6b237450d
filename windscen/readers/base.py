"""What every reader takes and gives."""

import math
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cached_property
from pathlib import Path
from typing import Literal

import pandas as pd

from windscen.clock import parse_zone
from windscen.errors import WindscenError
from windscen.schema import KIND_OF_TABLE
from windscen.settings import Settings

HEAD_BYTES = 1 << 18
_NOTES_PER_TOPIC = 12  # a lidar's levels; a wide file would give hundreds


class Unreadable(WindscenError):
    """A fault in a file. The caller adds the file's name."""


class NoWind(Unreadable):
    """A sound file about something else. In an archive it is passed over."""


@dataclass(frozen=True)
class Source:
    """A file, under the name the user knows it by. Unpacked members live under other paths."""

    name: str
    path: Path
    is_archived: bool = False  # it was accepted once, or is a frame that windscen itself saved

    @cached_property
    def head(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(HEAD_BYTES)

    @property
    def basename(self) -> str:
        return self.name.replace("\\", "/").rpartition("/")[2]


@dataclass(frozen=True)
class SiteFacts:
    latitude: float
    longitude: float
    capacity_mw: float


@dataclass(frozen=True)
class Hints:
    """What the user said about a file, and what the workspace knows that helps to read it."""

    kind: str | None = None
    site: str | None = None
    timezone: str | None = None
    height: float | None = None
    column: str | None = None
    source: str | None = None
    unit: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    issue: str | None = None
    site_codes: list[str] | None = None  # the sites that a download was made for, in the order asked
    provisional_from: str | None = None
    shared_with: list[str] | None = None  # the other sites in the grid cell that a download was made for
    whole: bool = False  # it is the provider's whole file, so what it leaves out of its period is withdrawn
    settings: Settings = field(default_factory=Settings)
    sites: dict[str, SiteFacts] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)  # other code -> site
    reported: frozenset[str] = frozenset()  # the codes under which ONS's data are stored
    site_named: dict[str, str] = field(default_factory=dict)  # a name's key -> the one site in service that has it
    inspecting: bool = False  # nothing will be stored, so what is unsaid may be guessed
    replaying: bool = False  # it comes from the archive, so a doubt must not stop it
    nesting: int = 0  # archives around the file

    def capacity_of(self, site: str) -> float:
        """In MW; NaN where the workspace does not know it."""
        return self.sites[site].capacity_mw if site in self.sites else math.nan

    def zone(self, convention: tzinfo | None = None, whose: str = "") -> tuple[tzinfo, str]:
        """The zone of stamps that carry none, and where that knowledge comes from."""
        if convention is not None:
            return convention, whose
        if self.timezone:
            return parse_zone(self.timezone), "--timezone"
        return self.settings.zone, "the workspace's zone"

    def refuse_unless_replaying(self, fault: str, reading: "Reading") -> None:
        """A doubt stops a new file. One that is in the archive was accepted once, and only gets a warning."""
        if not self.replaying:
            raise Unreadable(fault)
        reading.warnings.append(fault)

    def only_site(self, reading: "Reading") -> str:
        """Whose data a file without site names holds."""
        if self.site is not None:
            return self.site
        if reading.stem in self.sites:
            reading.assume(f"its rows belong to site {reading.stem}, as the file's name says")
            return reading.stem
        if not self.inspecting:
            raise Unreadable("it does not name its site; give --site, or name the file after a site in the sites table")
        reading.assume("it does not name its site, so `ingest` will need --site")
        return "unnamed"


@dataclass(frozen=True)
class Rows:
    table: str
    frame: pd.DataFrame
    replaces: tuple[str, ...] = ()
    keeps_own_details: bool = False  # an official register leaves the user's hub heights and clusters alone


@dataclass(frozen=True)
class Withdrawal:
    """A file's claim to be the last word on stored rows from its own data set: those whose `column` holds `label`.

    Where it gives no value, such a row is removed: at its own `keys` (a site and a stamp), or at any stamp from its
    first to its last, for its own `sites` or for `all`.
    """

    table: str
    column: str
    label: str
    keys: pd.DataFrame
    scope: Literal["rows", "sites", "all"]


@dataclass
class Reading:
    """What a file held, and what was assumed and dropped on the way."""

    name: str
    format: str = "plain table"
    rows: list[Rows] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    members: list[tuple[str, str, str]] = field(default_factory=list)  # of an archive: name, shape, meaning
    aliases: dict[str, str] = field(default_factory=dict)  # the ones that it shows: other code -> site
    withdrawals: list[Withdrawal] = field(default_factory=list)
    sizes_mw: dict[str, float] = field(default_factory=dict)  # how large the file itself shows each site to be
    evidence: dict[str, list[str]] = field(default_factory=dict)  # by topic: what was decided, and on what ground

    @property
    def stem(self) -> str:
        return Path(self.name.replace("\\", "/")).name.split(".")[0]

    @property
    def kinds(self) -> list[str]:
        """The kinds of table that it holds. Listings and aliases count as sites where they come alone."""
        found = [KIND_OF_TABLE[rows.table] for rows in self.rows if rows.table in KIND_OF_TABLE]
        describes_sites = self.aliases or any(rows.table == "listings" for rows in self.rows)
        return found or (["sites"] if describes_sites else [])

    def assume(self, note: str) -> None:
        if note not in self.assumed:
            self.assumed.append(note)

    def explain(self, topic: str, note: str) -> None:
        notes = self.evidence.setdefault(topic, [])
        if note not in notes and len(notes) <= _NOTES_PER_TOPIC:
            notes.append(note if len(notes) < _NOTES_PER_TOPIC else "and more like these")

    def drop(self, count: int, what: str) -> None:
        if count:
            self.dropped.append(f"{count:,} × {what}")

    def absorb(self, member: "Reading") -> None:
        self.rows += member.rows
        self.aliases |= member.aliases
        self.withdrawals += member.withdrawals
        self.sizes_mw |= {site: max(size, self.sizes_mw.get(site, 0)) for site, size in member.sizes_mw.items()}
        for note in member.assumed:
            self.assume(note)
        for topic, notes in member.evidence.items():
            for note in notes:
                self.explain(topic, note)
        self.dropped += [f"{note} in {member.name}" for note in member.dropped]
        self.warnings += [f"{member.name}: {note}" for note in member.warnings]
