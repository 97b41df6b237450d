"""`archive/`: every ingested file untouched, and a ledger of how each was read."""

import hashlib
import json
import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from windscen.clock import ISO_UTC, utc_now

LEDGER = "ledger.jsonl"


def safe_name(name: str) -> str:
    """A file name that is valid everywhere and leads nowhere else."""
    return re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name).encode()[-180:].decode(errors="ignore").strip(". ") or "file"


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class Entry:
    file: str  # from the archive's root
    name: str  # as the user gave it; readers take hints from it
    sha256: str
    options: dict[str, Any]
    ingested: str


@dataclass(frozen=True)
class Archive:
    folder: Path

    def entry_for(self, path: Path, name: str, kind: str, options: dict[str, Any]) -> Entry:
        digest = file_digest(path)
        shelf = self.folder / kind / digest[:2]
        kept = next(shelf.glob(f"{digest[:12]}-*"), shelf / f"{digest[:12]}-{safe_name(Path(name).name)}")
        return Entry(
            kept.relative_to(self.folder).as_posix(), Path(name).name, digest, options, f"{utc_now():{ISO_UTC}}"
        )

    def holds(self, entry: Entry) -> bool:
        return (self.folder / entry.file).exists()

    def keep(self, files: list[tuple[Path, Entry]]) -> None:
        added = []
        try:
            for path, entry in files:
                if not self.holds(entry):
                    added.append(self.folder / entry.file)
                    _copy_whole(path, added[-1])
            self._record([entry for _, entry in files])
        except BaseException:
            for path in added:
                path.unlink(missing_ok=True)
            raise

    def _record(self, entries: list[Entry]) -> None:
        with (self.folder / LEDGER).open("ab") as ledger:
            # The leading newline closes a line that a crash left half written.
            ledger.write(b"".join(b"\n" + json.dumps(vars(entry)).encode() for entry in entries))
            ledger.flush()
            os.fsync(ledger.fileno())

    def entries(self) -> list[Entry]:
        ledger = self.folder / LEDGER
        lines = ledger.read_bytes().splitlines() if ledger.exists() else []
        return [Entry(**json.loads(line)) for line in lines if line.endswith(b'Z"}')]


def _copy_whole(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(".partial")
    try:
        shutil.copyfile(source, draft)
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
