"""Delimited text: finding the separator and the header, and reading only the columns asked for."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TextIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from windscen.readers.base import Source, Unreadable
from windscen.readers.tabular import encoding
from windscen.readers.tabular.headers import fold, parse
from windscen.readers.tabular.sheet import FIRST_ROWS, Expect, Sheet, find_header, header_score, is_unit_row

SEPARATORS = (";", "\t", ",", "|", " ")
HeaderFinder = Callable[[Sequence[Sequence[str]]], int | None]
_HEADER_LINES = 200
_SAMPLE_LINES = 3000  # a logger lists its sensors' history above the header
_SAMPLE_CHARACTERS = 1 << 23
_TITLE_LINES = 5
_NAMES_OF_SITES = ("site", "name", "code", "title", "turbine")
_ONE_COLUMN = "\x1f"  # a separator that text does not contain
_STARTS_WITH_DIGIT = re.compile(r"\W{0,3}\d")
_SMALL_BYTES = 200_000  # up to here the csv module reads it, and line numbers are exact whatever the quoting
_STREAMED_BYTES = 50_000_000  # smaller files are parsed on all cores at once; larger ones a block at a time
_BATCH_ROWS = 100_000
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?(Z|[+-]\d\d:?\d\d)?")
_TEXT = pa.dictionary(pa.int32(), pa.string())


def split_line(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == " " else line.rstrip("\r\n")
    try:
        return next(csv.reader([line.replace("\0", "")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def row_starting(pattern: str) -> HeaderFinder:
    """Finds the header of a known format: the first row of several cells in which one matches."""

    def find(rows: Sequence[Sequence[str]]) -> int | None:
        matches = (
            at for at, row in enumerate(rows) if row[1:] and any(re.fullmatch(pattern, fold(cell)) for cell in row)
        )
        return next(matches, None)

    return find


def _first_lines(file: TextIO) -> list[str]:
    """Enough lines to hold the header and some rows: more, while they do not look like rows."""
    lines: list[str] = []
    size = rows = 0
    while len(lines) < _SAMPLE_LINES and size < _SAMPLE_CHARACTERS and (line := file.readline(1 << 22)):
        lines.append(line)
        size += len(line)
        rows += bool(_STARTS_WITH_DIGIT.match(line)) or sum(map(line.count, ";\t,|")) > 1
        if len(lines) >= _HEADER_LINES and rows >= _HEADER_LINES // 2:
            break
    return lines


class TextSheet(Sheet):
    def __init__(self, source: Source, find: HeaderFinder = find_header, rows_under_header: int | None = None) -> None:
        self.source = source
        self.encoding = encoding.detect(source)
        with source.path.open(encoding=self.encoding, errors="replace") as file:
            lines = _first_lines(file)
        self.code_page = None if self.encoding.startswith("utf") else self.encoding
        if not any(line.strip() for line in lines):
            raise Unreadable("it is empty")
        self.separator, rows, at = _layout(lines, find)
        self.names = [name.strip() for name in rows[at]]
        self.preamble = "".join(lines[:at])
        filled = [index for index in range(at + 1, len(rows)) if any(cell.strip() for cell in rows[index])]
        extra = (
            int(is_unit_row([rows[index] for index in filled[:2]])) if rows_under_header is None else rows_under_header
        )
        extra = min(extra, len(filled))
        self.units = [*(rows[filled[0]] if extra else []), *[""] * len(self.names)][: len(self.names)]
        self.under_header = [rows[index] for index in filled[:extra]]
        self._data_from = (filled[extra - 1] if extra else at) + 1
        self._sample = [row for row in rows[self._data_from :] if any(row)]
        self.commas_separate = self.separator == ","

    def first_cells(self, position: int) -> list[str]:
        rows = self._sample[:FIRST_ROWS]
        if self.separator == " ":
            rows = [_rejoin_stamp(row) if len(row) == len(self.names) + 1 else row for row in rows]
        return [cell for row in rows if position < len(row) and (cell := row[position].strip())]

    def _cells(self, wanted: Mapping[int, Expect]) -> pd.DataFrame:
        if self.source.path.stat().st_size > _SMALL_BYTES and self.separator != " ":
            guessed = {position: self._arrow_type(position, expect) for position, expect in wanted.items()}
            for types in (guessed, dict.fromkeys(wanted, _TEXT)):
                try:
                    return self._read_with_arrow(types)
                except (pa.ArrowInvalid, pa.ArrowKeyError, UnicodeError):
                    continue
        return self._read_with_csv(list(wanted))

    def _arrow_type(self, position: int, expect: Expect) -> pa.DataType:
        """A type that Arrow can parse directly, where the first rows leave no doubt about the notation."""
        cells = [row[position] for row in self._sample if position < len(row) and row[position]]
        if expect == "time" and cells and (match := _ISO.fullmatch(cells[0])):
            return pa.timestamp("s", "UTC" if match[1] else None)
        plain = all(re.fullmatch(r"-?\d*\.?\d*(e[+-]?\d+)?", cell) for cell in cells)
        points = any(re.fullmatch(r"-?(0\.\d+|\d*\.(\d\d?|\d{4,}))", cell) for cell in cells)
        if expect == "number" and plain and (points or self.commas_separate):
            return pa.float64()
        return _TEXT

    def _read_with_arrow(self, types: Mapping[int, pa.DataType]) -> pd.DataFrame:
        width = max(len(self.names), *map(len, self._sample[:1]))
        spare = dict.fromkeys(range(len(self.names), width), _TEXT)
        read = pyarrow.csv.ReadOptions(
            skip_rows=self._data_from,
            column_names=[str(position) for position in range(width)],
            encoding="utf8" if self.encoding.startswith("utf-8") else self.encoding,
            block_size=1 << 21,
        )
        parse = pyarrow.csv.ParseOptions(delimiter=self.separator, newlines_in_values=True, ignore_empty_lines=False)
        named = {str(position): kind for position, kind in {**types, **spare}.items()}
        convert = pyarrow.csv.ConvertOptions(column_types=named, include_columns=list(named))
        # An open file, because Arrow would unpack a path that merely ends in ".gz".
        with self.source.path.open("rb") as file:
            if self.source.path.stat().st_size < _STREAMED_BYTES:
                columns = pyarrow.csv.read_csv(file, read, parse, convert).columns
            else:
                columns = pyarrow.csv.open_csv(file, read, parse, convert).read_all().columns
        cells = {position: columns.pop(0).to_pandas() for position in {**types, **spare}}
        if any(cells.pop(position).cat.categories.str.strip().any() for position in spare):
            raise pa.ArrowInvalid("cells beyond the header")
        frame = pd.DataFrame(cells, copy=False)
        return frame.set_axis(pd.RangeIndex(self._data_from + 1, self._data_from + 1 + len(frame)))

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        width = len(self.names)
        with self.source.path.open(encoding=self.encoding, errors="replace") as file:
            last = ""

            def lines() -> Iterator[str]:
                nonlocal last
                for last in itertools.islice(file, self._data_from, None):
                    yield last.strip() if self.separator == " " else last.replace("\0", "")

            reader = csv.reader(lines(), delimiter=self.separator, skipinitialspace=True, strict=False)
            try:
                for row in reader:
                    line = self._data_from + reader.line_num
                    if not row or (
                        re.match(r"#(?!N/|NUM|DIV|VAL|REF)", row[0]) and (len(row) < width or " " in row[0])
                    ):
                        continue
                    if row[0].startswith("```"):
                        continue
                    if self.separator == " " and len(row) == width + 1:
                        row = _rejoin_stamp(row)
                    self._check_width(row, line, ends_file=not last.endswith("\n"))
                    yield line, row + [""] * (width - len(row))
            except csv.Error as error:
                raise Unreadable(
                    f"line {self._data_from + reader.line_num}: {error}; look for an unclosed quote"
                ) from None

    def _check_width(self, row: list[str], line: int, ends_file: bool) -> None:
        width = len(self.names)
        if any(cell.strip() for cell in row[width:]):
            advice = "; decimal commas need quotes, or ';' between fields" if self.commas_separate else ""
            raise Unreadable(f"line {line} has {len(row)} fields and the header has {width}{advice}")
        if any(cell.count("\n") > 1 and cell.count(self.separator) >= 2 * (width - 1) > 0 for cell in row):
            raise Unreadable(f"a quote opened before line {line} swallows the lines after it; close or remove it")
        usual = min(map(len, self._sample[:-1]), default=0)
        if ends_file and len(row) < min(usual, width) and re.search(r"\d", "".join(row)) and not _is_prose(row):
            raise Unreadable(f"line {line}, the last, has {len(row)} of {width} fields; the file looks cut short")

    def _read_with_csv(self, positions: list[int]) -> pd.DataFrame:
        rows, lines = self._rows(), [np.empty(0, np.int64)]
        pieces: dict[int, list[pa.Array]] = {position: [] for position in positions}
        while batch := list(itertools.islice(rows, _BATCH_ROWS)):
            lines.append(np.array([line for line, _ in batch]))
            for position, piece in pieces.items():
                piece.append(pa.array([row[position] for _, row in batch], pa.string()).dictionary_encode())
        cells = {position: pa.chunked_array(piece, _TEXT).to_pandas() for position, piece in pieces.items()}
        return pd.DataFrame(cells, copy=False).set_axis(np.concatenate(lines))


def _is_prose(row: list[str]) -> bool:
    return bool(re.search(r"[^\W\d]{3}.* ", row[0]))


def _rejoin_stamp(row: list[str]) -> list[str]:
    """Between blanks, a date and its clock time fall into two fields."""
    for at in range(1, len(row)):
        if re.match(r"\d\d?:\d\d", row[at]):
            return [*row[: at - 1], f"{row[at - 1]} {row[at]}", *row[at + 1 :]]
    return row


def _list_heading(lines: list[str]) -> int | None:
    """The heading of a list of sites, whose blanks separate nothing. Under a title, only if no row has numbers."""
    filled = [at for at, line in enumerate(lines) if line.strip()]
    has_numbers = any(len(re.findall(r"\S*\d\S*", line)) > 1 for line in lines)
    candidates = filled[:1] if has_numbers else filled[:_TITLE_LINES]
    return next((at for at in candidates if parse(lines[at].strip().strip('"')).role in _NAMES_OF_SITES), None)


def _layout(lines: list[str], find: HeaderFinder) -> tuple[str, list[list[str]], int]:
    """The separator under which a header appears and the rows below it match its width."""
    declared = re.match(r'"?sep=(.)', lines[0])
    options = []
    present = [separator for separator in SEPARATORS if any(separator in line for line in lines)]
    if present == [" "] and (at := _list_heading(lines)) is not None:
        return _ONE_COLUMN, [split_line(line, _ONE_COLUMN) for line in lines], at
    for separator in [declared[1]] if declared else present or SEPARATORS[:1]:
        rows = [split_line(line, separator) for line in lines]
        if (at := find(rows)) is None:
            continue
        width = len(rows[at])
        below = [len(row) for row in rows[at + 1 : at + 30] if row]
        fits = width > 1 and (not below or np.median(below) > 1)
        if separator == " ":
            fits = fits and bool(below) and np.median(below) in (width, width + 1)
        merit = (fits and separator != " ", fits or width == 1, header_score(rows[at]))
        options.append((merit, separator, rows, at))
    if not options:
        start = next(line for line in lines if line.strip()).strip()[:80]
        raise Unreadable(f"no header names its columns (it starts {start!r}); add one, such as site,time,wind_speed")
    return max(options, key=lambda option: option[0])[1:]
