"""The store's note of how far the archive's ledger had come, so that an archive that falls behind it is noticed.

Several workspaces may share a store, so each ledger has its own mark, named after its first line.
"""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from windscen.store.backend.location import Location

FOLDER = "ledgers"


def _digest(line: bytes) -> str:
    return hashlib.sha256(line).hexdigest()[:24]


@dataclass(frozen=True)
class LedgerMark:
    place: Location
    lines: list[bytes]

    @classmethod
    def of(cls, root: Location, ledger: Path | None) -> "LedgerMark | None":
        """None where there is no ledger."""
        lines = [line for line in ledger.read_bytes().splitlines() if line] if ledger and ledger.exists() else []
        return cls(root / FOLDER / _digest(lines[0]), lines) if lines else None

    def is_behind(self) -> bool:
        """Whether the store has taken in something that the ledger no longer lists."""
        with suppress(FileNotFoundError):
            mark = self.place.read().decode(errors="replace")
            return not any(_digest(line) == mark for line in reversed(self.lines))
        return False

    def advance(self, *, afresh: bool = False) -> None:
        """A ledger that is behind stays marked so, until the tables are made `afresh` from it."""
        if afresh or not self.is_behind():
            self.place.write(_digest(self.lines[-1]).encode())
