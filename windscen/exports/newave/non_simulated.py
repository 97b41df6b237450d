"""The blocks of plants that are not simulated, which close both `sistema.dat` and `patamar.dat`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from windscen.errors import WindscenError

WIND_BLOCK = 3
_TITLES = ("SIMULADAS", "PEQUENAS USINAS")
_HEAD = re.compile(r" {0,4}(\d{1,3}) +(\d{1,3})(?: +(.*?))?\s*")
_ENDS = ("", "999", "9999")


@dataclass(frozen=True, kw_only=True)
class Block:
    submarket: int
    number: int
    name: str
    head: int  # the place of its first line in the file
    rows: range  # and those of the others

    @property
    def is_wind(self) -> bool:
        """By its name where it has one. `EOL MMGD` is distributed generation, and another thing."""
        words = re.findall("[A-Z]+", self.name.upper())
        if not words:
            return self.number == WIND_BLOCK
        return "MMGD" not in words and any(word.startswith("EOL") for word in words)


@dataclass(frozen=True, kw_only=True)
class Columns:
    """Where a line keeps its twelve months. NEWAVE reads by column, and leaves out the months before the study."""

    first: int
    step: int
    width: int
    decimals: int

    def _cell(self, month: int) -> slice:
        start = self.first + self.step * (month - 1)
        return slice(start, start + self.width)

    def read(self, lines: list[str], at: int, path: Path) -> dict[int, float]:
        """By month of the year, without the blank ones."""
        cells = {month: lines[at][self._cell(month)].strip() for month in range(1, 13)}
        try:
            return {month: float(cell) for month, cell in cells.items() if cell}
        except ValueError:
            raise WindscenError(
                f"{path}, line {at + 1}: its months are not numbers in NEWAVE's fixed columns; realign that line"
            ) from None

    def written(self, line: str, month: int, value: float) -> str:
        """The line with one cell changed, to as many decimals as fit."""
        texts = (f"{value:#{self.width}.{decimals}f}" for decimals in range(self.decimals, -1, -1))
        text = next((text for text in texts if len(text) == self.width), None)
        if text is None:
            raise WindscenError(f"{value:,.0f} does not fit NEWAVE's {self.width} columns; is the run's power in MW?")
        body, cell = line.rstrip("\r\n"), self._cell(month)
        return body[: cell.start].ljust(cell.start) + text + body[cell.stop :] + line[len(body) :]


def blocks(lines: list[str]) -> list[Block]:
    titles = (at for at, line in enumerate(lines) if any(title in line.upper() for title in _TITLES))
    section = range(next(titles, len(lines)), len(lines))
    heads = {at: head for at in section if (head := _HEAD.fullmatch(lines[at]))}
    found = []
    for at, head in heads.items():
        ends = (end for end in range(at + 1, len(lines)) if end in heads or lines[end].strip() in _ENDS)
        rows = range(at + 1, next(ends, len(lines)))
        found.append(Block(submarket=int(head[1]), number=int(head[2]), name=head[3] or "", head=at, rows=rows))
    return found


def without(lines: list[str], gone: Iterable[Block]) -> list[str]:
    """The other blocks keep their numbers, as in the decks that ONS ran with equivalent farms."""
    places = {at for block in gone for at in (block.head, *block.rows)}
    return [line for at, line in enumerate(lines) if at not in places]
