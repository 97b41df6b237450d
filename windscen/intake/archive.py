"""`archive/`: every ingested file untouched, and a ledger of how each was read and of each correction."""

import hashlib
import os
import re
import shutil
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from windscen.clock import ISO_UTC, utc_now
from windscen.intake import ledger
from windscen.intake.ledger import Entry, Line, Outcome, Step
from windscen.workspace import LEDGER


def safe_name(name: str) -> str:
    """A file name that is valid everywhere and leads nowhere else."""
    return re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name).encode()[-180:].decode(errors="ignore").strip(". ") or "file"


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class Archive:
    folder: Path

    def entry_for(self, digest: str, name: str, kind: str, options: dict[str, Any], timezone: str) -> Entry:
        own_name = Path(name).name
        kept = self.find(kind, digest) or self.folder / kind / digest[:2] / f"{digest[:12]}-{safe_name(own_name)}"
        file = kept.relative_to(self.folder).as_posix()
        return Entry(file, own_name, digest, options, timezone, f"{utc_now():{ISO_UTC}}")

    def find(self, kind: str, digest: str) -> Path | None:
        return next((self.folder / kind / digest[:2]).glob(f"{digest[:12]}-*"), None)

    def fault(self, entry: Entry) -> str:
        """What is wrong with the kept file, if anything."""
        if not self.holds(entry):
            return "missing"
        return "" if file_digest(self.folder / entry.file) == entry.sha256 else "damaged"

    def holds(self, entry: Entry) -> bool:
        return (self.folder / entry.file).exists()

    def keep(self, files: list[tuple[Path, Entry]]) -> None:
        """Copy in the files that are not here whole."""
        sources = {self.folder / entry.file: path for path, entry in files if self.fault(entry)}
        with ThreadPoolExecutor(4) as pool:  # the time goes in waiting for the disk
            list(pool.map(_copy_whole, sources.values(), sources))

    def record(self, lines: Iterable[Line]) -> None:
        with (self.folder / LEDGER).open("ab") as file:
            file.write(ledger.encode(lines))
            file.flush()
            os.fsync(file.fileno())

    def _text(self) -> bytes:
        path = self.folder / LEDGER
        return path.read_bytes() if path.exists() else b""

    def _lines(self) -> list[Line]:
        """A line that cannot be read is passed over, and its file is then among the `unlisted`."""
        return [line for text in self._text().splitlines() if (line := ledger.parse(text))]

    def is_empty(self) -> bool:
        return not self._text()

    def mentions(self, *digests: str) -> bool:
        """A quick test for any of them, which spares new files the reading of the whole ledger."""
        text = self._text()
        return any(digest.encode() in text for digest in digests)

    def open_change(self) -> list[Step]:
        """The last change, if it has no outcome: it is being made, or its command was killed."""
        steps: list[Step] = []
        for line in filter(None, map(ledger.parse, reversed(self._text().splitlines()))):
            if isinstance(line, Outcome) or not line.change or (steps and line.change != steps[0].change):
                break
            steps.append(line)
        return steps[::-1]

    def holds_all(self, steps: list[Step]) -> bool:
        return all(self.holds(step) for step in steps if isinstance(step, Entry))

    def steps(self) -> list[Step]:
        """All that took effect, in order. An open change counts once its files are here."""
        lines = self._lines()
        failed = {line.change for line in lines if isinstance(line, Outcome) and not line.committed}
        if not self.holds_all(unsettled := self.open_change()):
            failed.add(unsettled[0].change)
        return [line for line in lines if not isinstance(line, Outcome) and line.change not in failed]

    def entries(self) -> list[Entry]:
        """The ingests that have not been taken back."""
        return ledger.in_force(self.steps())

    def has(self, digest: str) -> bool:
        """Whether a file with this SHA-256 was ingested and is kept. One that was taken back is not wanted again."""
        steps = self.steps() if self.mentions(digest) else []
        return any(isinstance(step, Entry) and step.sha256 == digest and self.holds(step) for step in steps)

    def unlisted(self) -> list[str]:
        kept = {path.relative_to(self.folder).as_posix() for path in self.folder.glob("*/??/[0-9a-f]*-*")}
        return sorted(kept - {line.file for line in self._lines() if isinstance(line, Entry)})


def _copy_whole(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name[:12]}.partial")
    try:
        shutil.copyfile(source, draft)
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
