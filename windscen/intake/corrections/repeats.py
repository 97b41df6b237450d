"""A file that comes again: to correct how it was read, or by a resend that must not undo a later correction."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from windscen.intake import knowledge, ledger
from windscen.intake.archive import file_digest, safe_name
from windscen.intake.corrections.replay import take_back
from windscen.intake.journal import Journal
from windscen.intake.ledger import Entry, Footprint, Step
from windscen.intake.reading import Data, make_hints, read_data, save_frame
from windscen.intake.staging import footprint_of, joined
from windscen.readers.base import Reading, Unreadable
from windscen.store.tables.snapshot import Snapshot

_MEANING = ("timezone", "date_order", "decimal", "unit", "issue")  # a file has only one right value of each
_SELECTION = ("height", "column", "source")  # a file may rightly be ingested once for each value
_OF_ONE_SITE = ("observations", "forecasts")  # whereas one curve, or one grid cell's history, may serve several
_NO_SUCH_SITE = "no-such-site"


@dataclass
class Verdict:
    """What became of a file's earlier readings."""

    taken_back: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    before: Snapshot | None = None  # the tables with those readings, and where they lay
    footprint: Footprint = field(default_factory=dict)

    def widened(self, reading: Reading) -> Footprint:
        return joined(self.footprint, footprint_of(reading))


def _flags(entry: Entry) -> str:
    given = [name for name in ("site", *_MEANING, *_SELECTION) if name in entry.options]
    flags = " ".join(f"--{name.replace('_', '-')} {entry.options[name]}" for name in given)
    return f"{entry.name} as read on {entry.ingested} with {flags or 'no flags'}"


def _meaning(options: dict[str, Any], zone: str) -> list[object]:
    return [({"timezone": zone} | options).get(name) for name in _MEANING]


class _Repeat:
    """A file that a user ingests, to be compared with the ledger's entries of the same content."""

    def __init__(self, journal: Journal, data: Data, options: dict[str, Any]) -> None:
        self._journal, self._data, self._options = journal, data, options
        settings = journal.workspace.settings
        self._meaning = _meaning(options, settings.timezone)
        self._hints = knowledge.informed(make_hints(options["kind"], options, settings), journal.transaction.base)
        self._is_frame = isinstance(data, pd.DataFrame)
        self._site = options.get("site") or ("" if self._is_frame else Reading(str(data)).stem)

    def _names_no_site(self) -> bool:
        """Whether `--site` gives the file its site, and does not choose among those that it has."""
        try:
            read_data(self._data, replace(self._hints, site=_NO_SUCH_SITE), None)
        except Unreadable:
            return False
        return True

    def judge(self, earlier: Entry, verdict: Verdict) -> bool:
        """Whether the earlier reading is a wrong copy of this one."""
        if any(earlier.options.get(name) != self._options.get(name) for name in _SELECTION):
            return False
        means_otherwise = _meaning(earlier.options, earlier.timezone) != self._meaning
        was, now = earlier.options.get("site"), self._options.get("site")
        if was == now and (now or Reading(earlier.name).stem == self._site):
            return means_otherwise
        if self._names_no_site():
            is_wrong = self._was_misplaced(was or Reading(earlier.name).stem, means_otherwise, bool(was or now))
            doubtful = not is_wrong and bool(was or now) and earlier.shelf != "curves" and not self._is_frame
        else:  # this reading must bring back every site that goes
            is_wrong = means_otherwise and now is None
            doubtful = means_otherwise and was is None and not is_wrong
        if doubtful and (was or Reading(earlier.name).stem) != self._site:
            verdict.warnings.append(
                f"the store also keeps {_flags(earlier)}; if that is wrong, `undo` the file and ingest it again"
            )
        return is_wrong

    def _was_misplaced(self, site: str, means_otherwise: bool, by_flag: bool) -> bool:
        if site == self._site:
            return means_otherwise
        known = {*self._hints.sites, *self._hints.aliases}
        was_mistyped = site not in known and self._site in known
        of_one_site = self._options["kind"] in _OF_ONE_SITE and not self._is_frame
        return by_flag and (was_mistyped or of_one_site or bool(self._options.get("replace")))


def _frame_digest(frame: pd.DataFrame, kind: str) -> str:
    with tempfile.TemporaryDirectory(prefix="windscen-") as scratch:
        return file_digest(save_frame(frame, Path(scratch) / kind))


def take_back_misreadings(
    journal: Journal, given: list[Data], digests: Iterable[str], options: dict[str, Any]
) -> list[Verdict]:
    """Take back each earlier reading that these files, with these flags, correct. A frame's digest is not given."""
    verdicts = [Verdict() for _ in given]
    if journal.archive is None or journal.archive.is_empty():
        return verdicts
    digests = list(digests)
    if all(digests) and not journal.archive.mentions(*digests):
        return verdicts
    manner = _meaning(options, journal.workspace.settings.timezone), options.get("site")
    others = [
        entry
        for entry in journal.archive.entries()
        if options["kind"] in (entry.shelf, entry.options.get("kind"))
        and (_meaning(entry.options, entry.timezone), entry.options.get("site")) != manner
    ]
    wrong: list[Entry] = []
    for data, digest, verdict in zip(given, digests, verdicts, strict=True) if others else ():
        if isinstance(data, pd.DataFrame):
            digest = _frame_digest(data, options["kind"])
        if same := [entry for entry in others if entry.sha256 == digest]:
            repeat = _Repeat(journal, data, options)
            misread = [entry for entry in same if repeat.judge(entry, verdict)]
            verdict.taken_back = [f"takes back {_flags(entry)}" for entry in misread]
            wrong += misread
    if wrong:
        # The last file's receipt tells the net change, as only then are all the right copies in.
        last = [verdict for verdict in verdicts if verdict.taken_back][-1]
        last.before, last.footprint = journal.transaction.base, take_back(journal, wrong)
    return verdicts


def _is_same_delivery(entry: Entry, earlier: Entry, sites: set[str]) -> bool:
    """Equal content under another name is another delivery only where the name gives its site or its date."""
    if (entry.sha256, entry.shelf) != (earlier.sha256, earlier.shelf):
        return False
    if entry.name == earlier.name:
        return True
    stem = Reading(entry.name).stem
    if stem in sites and stem != earlier.options.get("site", Reading(earlier.name).stem):
        return False
    if _meaning(entry.options, entry.timezone) != _meaning(earlier.options, earlier.timezone):
        return True
    return entry.footprint == earlier.footprint if earlier.footprint else entry.shelf != "sintegre"


def resend_notice(entry: Entry, steps: list[Step], sites: set[str]) -> str | None:
    """Why an inbox file is not stored again, if it is not. One that a user took back is refused."""
    marked = [(step, stands) for step, stands in ledger.with_standing(steps) if isinstance(step, Entry)]
    same = [(step, stands) for step, stands in marked if _is_same_delivery(entry, step, sites)]
    if not same:
        return None
    standing = [step for step, stands in same if stands]
    if not standing:
        remedy = f"`windscen ingest {entry.shelf} rejected/{safe_name(entry.name)}`"
        raise Unreadable(f"{entry.name}: it was taken back with `undo`; if it is wanted after all, use {remedy}")
    newly_replaces = entry.options.get("replace") and not any(step.options.get("replace") for step in standing)
    if newly_replaces and is_last_word(replace(entry, options=standing[-1].options, name=standing[-1].name), steps):
        return None
    remedy = f"`windscen ingest {entry.shelf} archive/{entry.file}`"
    return f"it is a resend of what came on {standing[0].ingested}, so it changes nothing; to store it again, {remedy}"


def is_last_word(entry: Entry, steps: list[Step]) -> bool:
    """Whether the ledger has this reading in force, and no later file that touches the same rows."""
    for earlier in reversed(ledger.in_force(steps)):
        if (earlier.sha256, earlier.footprint or entry.footprint) == (entry.sha256, entry.footprint):
            return _manner(earlier) == _manner(entry)
        if earlier.touches(entry.footprint or {}):
            return False
    return False


def _manner(entry: Entry) -> list[object]:
    return [entry.name, entry.timezone, {name: value for name, value in entry.options.items() if name != "kind"}]
