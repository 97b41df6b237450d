"""A table of cells with a header, whatever file it came from."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from windscen.readers.base import Unreadable
from windscen.readers.tabular import headers

Expect = Literal["text", "number", "time"]
_SUMMARY = re.compile(
    r"(sub)?total|soma|sum|media|average|mean|fonte|source|notas?|notes?|obs|gerado|generated|fim|end"
)


class Sheet(ABC):
    """`load` gives columns by position, indexed by line: text as categories, or numbers and times ready made."""

    names: list[str]
    units: list[str]  # from a row of units under the header, where there is one
    preamble: str = ""
    commas_separate: bool = False
    skipped: int = 0

    @abstractmethod
    def _cells(self, wanted: Mapping[int, Expect]) -> pd.DataFrame: ...

    def load(self, wanted: Mapping[int, Expect]) -> pd.DataFrame:
        cells = self._cells(wanted)
        texts = [position for position in cells if is_text(cells[position])]
        for position in texts:
            cells[position] = trimmed(cells[position])
        filled = np.zeros(len(cells), np.int16)
        for position in cells:
            filled += cells[position].notna().to_numpy()
        keep = filled > 0
        if len(texts) == cells.shape[1]:
            notes = self._repeated_headers(cells) | _closing_notes(cells, filled)
            self.skipped += int((notes & keep).sum())
            keep &= ~notes
        if not keep.any():
            raise Unreadable("it has a header and no rows")
        if not keep.all():
            cells = cells[keep]
            for position in texts:
                cells[position] = cells[position].cat.remove_unused_categories()
        return cells

    def _repeated_headers(self, cells: pd.DataFrame) -> np.ndarray:
        same = [(cells[position] == self.names[position].strip()).to_numpy() for position in cells]
        return np.sum(same, axis=0) >= min(2, len(same))


def is_text(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def trimmed(column: pd.Series) -> pd.Series:
    """Cells without padding or a spreadsheet's text guard; empty ones are missing."""
    values = column.cat.categories.astype("str")
    clean = values.str.strip(" \t\xa0\u200b\ufeff\x1a\0").str.replace(
        r'^="(.*)"$|^\'([-+=@\d].*)$', r"\1\2", regex=True
    )
    clean = clean.str.replace("\xa0", " ").str.normalize("NFC") if len(clean) < 50_000 else clean
    codes, unique = pd.factorize(clean.where(clean != ""))
    recoded = np.append(codes, -1)[column.array.codes]
    return pd.Series(pd.Categorical.from_codes(recoded, unique, validate=False), column.index)


def _closing_notes(cells: pd.DataFrame, filled: np.ndarray) -> np.ndarray:
    """Totals and remarks under the data."""
    notes = np.zeros(len(cells), bool)
    for row in range(len(cells) - 1, max(len(cells) - 12, 0), -1):
        words = cells.iloc[row].dropna()
        if filled[row] == 0:
            continue
        first = headers.fold(str(words.iloc[0]))
        remark = filled[row] == 1 and cells.shape[1] > 1 and bool(re.search(r"[a-z]{3}.* ", first))
        summary = filled[row] < cells.shape[1] or first.startswith("total")
        if not remark and not (summary and _SUMMARY.fullmatch(re.split(r"[ :]", first)[0])):
            break
        notes[row] = True
    return notes


def header_score(row: Sequence[str]) -> int:
    """How many different things the row's cells name, if read as headers."""
    words = [cell for cell in row[:60] if len(cell) < 120 and re.search(r"[^\W\dTZ]|^T$", cell)]
    official = sum(bool(re.match(r"(?i)(din|dat|val|num)_|codceg", cell)) for cell in words)
    return len({header.role for header in map(headers.parse, words) if header.role}) + official


def find_header(rows: Sequence[Sequence[str]]) -> int | None:
    """The row that names the columns, below any titles and notes."""

    def merit(index: int) -> tuple[bool, int, int]:
        cells = [cell for cell in rows[index] if cell.strip()]
        return len(cells) > 1, header_score(cells), len(cells)

    def is_data(row: Sequence[str]) -> bool:
        return sum(bool(re.match(r"\s*-?\d[\d.,:/ TZ+-]*$", cell)) for cell in row) >= 2

    candidates = [i for i, row in enumerate(rows) if (score := header_score(row)) and not (score < 2 and is_data(row))]
    if not candidates:  # a header may name sites by number
        candidates = [i for i, row in enumerate(rows[:1]) if header_score(row)]
    return max(candidates, key=merit, default=None)


def is_unit_row(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first of the rows under a header gives units: it has words where the next has numbers."""
    if not rows or any(re.match(r"\s*-?\d", cell) for cell in rows[0]):
        return False
    cells = [headers.fold(cell) for cell in rows[0]]
    bare_unit = any((found := headers.split_unit(cell.strip("()[]")))[0] and not found[1].strip() for cell in cells)
    below = zip(cells, rows[1] if len(rows) > 1 else (), strict=False)
    over_numbers = [cell for cell, number in below if re.fullmatch(r"-?[\d.,]+", number.strip())]
    bracketed = any(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in over_numbers)
    only_dashes = any(cells) and all(cell in ("", "-") for cell in cells)
    return bare_unit or bracketed or only_dashes


class FrameSheet(Sheet):
    """A pandas frame, as Parquet, Excel and Python callers give one."""

    def __init__(self, frame: pd.DataFrame, first_line: int = 1, preamble: str = "") -> None:
        if any(name is not None for name in frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
            named = frame.rename_axis("time") if frame.index.names == [None] else frame
            frame = named.reset_index(drop=all(name in frame.columns for name in named.index.names))
        self._frame = frame.set_axis(pd.RangeIndex(first_line, first_line + len(frame)))
        self.names = [str(name) for name in frame.columns]
        self.units = [""] * len(self.names)
        self.preamble = preamble

    def _cells(self, wanted: Mapping[int, Expect]) -> pd.DataFrame:
        return pd.DataFrame({at: native(self._frame.iloc[:, at], expect) for at, expect in wanted.items()}, copy=False)


def native(column: pd.Series, expect: Expect) -> pd.Series:
    column = column.infer_objects()
    if expect == "number" and column.dtype.kind in "fiub":
        return column.astype(column.dtype if column.dtype == np.float32 else np.float64)
    if expect == "time" and column.dtype.kind == "M":
        return column
    codes, unique = pd.factorize(column)
    texts = [str(int(value)) if isinstance(value, float) and value.is_integer() else str(value) for value in unique]
    again, distinct = pd.factorize(pd.Index(texts, dtype="str"))
    return pd.Series(pd.Categorical.from_codes(np.append(again, -1)[codes], distinct), column.index)
