"""A table of cells with a header, whatever file it came from."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Literal

import numpy as np
import pandas as pd

from windscen.readers.base import Unreadable
from windscen.readers.tabular import headers, vocabulary

Expect = Literal["text", "number", "time"]
FIRST_ROWS = 50  # enough to tell what a column holds
_TOTAL = r"(?i)(?:sub-?)?total|soma|sum\b|m[eé]dia|average|mean\b|m[aá]xim|m[ií]nim"
_SUMMARY = re.compile(
    r"(sub)?total|soma|sum|media|average|mean|fonte|source|notas?|notes?|obs|gerado|generated|fim|end"
)


class Sheet(ABC):
    """`load` gives columns by position, indexed by line: text as categories, or numbers and times ready made."""

    names: list[str]
    units: list[str]  # from a row of units under the header, where there is one
    meanings: Mapping[int, str] = MappingProxyType({})  # by a format's own rules, in the words of a plain header
    preamble: str = ""
    code_page: str | None = None  # the one guessed, for text that is not Unicode
    commas_separate: bool = False
    skipped: int = 0
    points_are_decimal: bool = False  # a reader that knows this may say so, and numbers held as text are read faster

    @abstractmethod
    def _cells(self, wanted: Mapping[int, Expect]) -> pd.DataFrame: ...

    @abstractmethod
    def first_cells(self, position: int) -> list[str]:
        """The filled cells among a column's first rows."""

    def load(self, wanted: Mapping[int, Expect]) -> pd.DataFrame:
        cells = self._cells(wanted)
        texts = [position for position in cells if is_text(cells[position])]
        for position in texts:
            cells[position] = trimmed(cells[position])
        filled = np.zeros(len(cells), np.int16)
        for position in cells:
            filled += cells[position].notna().to_numpy()
        keep = filled > 0
        if texts:
            notes = _closing_notes(cells, filled) | _totals(cells, [at for at in texts if wanted[at] == "time"])
            if len(texts) == cells.shape[1]:
                notes |= self._repeated_headers(cells)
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


def _totals(cells: pd.DataFrame, dated: list[int]) -> np.ndarray:
    """Rows with a word such as "Total" in the place of their date, wherever they are."""
    totals = np.zeros(len(cells), bool)
    for position in dated:
        is_total = np.asarray(cells[position].cat.categories.str.match(_TOTAL), bool)
        if is_total.any():
            totals |= np.append(is_total, False)[cells[position].array.codes]
    return totals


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
    roles = {header.role for header in map(headers.parse, words)}
    return len(roles - {None, *vocabulary.FLAG_WORDS}) + official  # cells say "valid" and "bad" as well


def _names_a_series(row: Sequence[str]) -> bool:
    """A preamble may name more things than the header does, but not a time together with a value."""
    roles = {headers.parse(cell).role for cell in row[:60] if len(cell) < 120 and re.search(r"[^\W\dTZ]", cell)}
    return bool(roles & {"time", "date", "year"} and roles & {"wind_speed", "power_mw", "u"})


def find_header(rows: Sequence[Sequence[str]]) -> int | None:
    """The row that names the columns, below any titles and notes."""

    def merit(index: int) -> tuple[bool, bool, int, int]:
        cells = [cell for cell in rows[index] if cell.strip()]
        return len(cells) > 1, _names_a_series(cells), header_score(cells), len(cells)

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
    bare_unit = bare_unit or any(re.fullmatch(r"(dd|mm|yyyy)[./-](dd|mm)[./-].*", cell) for cell in cells)
    bracketed = any(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in over_numbers)
    only_dashes = any(cells) and all(cell in ("", "-") for cell in cells)
    return bare_unit or bracketed or only_dashes


class FrameSheet(Sheet):
    """A pandas frame, as Parquet, Excel and Python callers give one."""

    def __init__(
        self, frame: pd.DataFrame, first_line: int = 1, preamble: str = "", lines: Sequence[int] | None = None
    ) -> None:
        """`lines` numbers the rows, where they do not simply count up from `first_line`."""
        if any(name is not None for name in frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
            named = frame.rename_axis("time") if frame.index.names == [None] else frame
            frame = named.reset_index(drop=all(name in frame.columns for name in named.index.names))
        self._frame = frame.set_axis(range(first_line, first_line + len(frame)) if lines is None else lines)
        self.names = [str(name) for name in frame.columns]
        self.units = [""] * len(self.names)
        self.preamble = preamble

    def first_cells(self, position: int) -> list[str]:
        return filled_texts(self._frame.iloc[:FIRST_ROWS, position])

    def _cells(self, wanted: Mapping[int, Expect]) -> pd.DataFrame:
        return pd.DataFrame({at: native(self._frame.iloc[:, at], expect) for at, expect in wanted.items()}, copy=False)


def filled_texts(column: pd.Series) -> list[str]:
    return [text for text in (str(cell).strip() for cell in column.dropna()) if text]


def _has_unused(column: pd.Series) -> bool:
    return not np.bincount(column.array.codes.astype(np.intp) + 1, minlength=len(column.cat.categories) + 1)[1:].all()


def native(column: pd.Series, expect: Expect) -> pd.Series:
    column = column.infer_objects()
    if expect == "number" and column.dtype.kind in "fiub":
        return column.astype(column.dtype if column.dtype == np.float32 else np.float64)
    if expect == "time" and column.dtype.kind == "M":
        return column
    if is_text(column) and column.cat.categories.dtype == "str":
        return column.cat.remove_unused_categories() if _has_unused(column) else column
    try:
        codes, unique = pd.factorize(column)
    except TypeError:
        raise Unreadable("a column holds lists or records in its cells; give each value a row of its own") from None
    texts = [str(int(value)) if isinstance(value, float) and value.is_integer() else str(value) for value in unique]
    again, distinct = pd.factorize(pd.Index(texts, dtype="str"))
    return pd.Series(pd.Categorical.from_codes(np.append(again, -1)[codes], distinct), column.index)
