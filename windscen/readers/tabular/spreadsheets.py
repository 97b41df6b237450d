"""Parquet files and Excel workbooks."""

import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa

from windscen.readers import containers, limits
from windscen.readers.base import Hints, Reading, Source, Unreadable
from windscen.readers.tabular import plain
from windscen.readers.tabular.sheet import (
    FIRST_ROWS,
    Expect,
    FrameSheet,
    Sheet,
    filled_texts,
    find_header,
    header_score,
    is_unit_row,
    native,
)
from windscen.settings import Limits

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile

_FILLED_CELL = re.compile(rb"""\sr=["']([A-Z]{1,3})(\d+)["'][^<>]*(?<!/)>""")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s>/]")
_SHARED_TEXT_USE = re.compile(rb"""\st=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,9})<""")
_BYTES_PER_VALUE = 8  # of Parquet, once read
_TEXT_TYPES = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
_WORKING_COPIES = 2  # of a table's values, at the least, while it is converted and checked
_BYTES_PER_CELL = 40  # calamine's 32, and 8 for its place in a Python list


def is_parquet(source: Source) -> bool:
    return source.head.startswith(b"PAR1")


def is_workbook(source: Source) -> bool:
    if not containers.is_zip(source) or not zipfile.is_zipfile(source.path):
        return False
    with containers.damage_reported(), zipfile.ZipFile(source.path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _as_numbers(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Text that is all plain numbers or empty, as numbers. Any other is left to the careful reader."""
    import pyarrow.compute

    try:
        text = column.cast(pa.string())
        return pyarrow.compute.if_else(pyarrow.compute.equal(text, ""), None, text).cast(pa.float64())
    except pa.ArrowInvalid:
        return column


class ParquetSheet(Sheet):
    def __init__(self, source: Source, stated: Limits) -> None:
        import pyarrow.parquet

        with source.path.open("rb") as file:
            metadata = pyarrow.parquet.read_metadata(file)
        self._path, self._stored_names = source.path, metadata.schema.to_arrow_schema().names
        self._row_count, self._first_rows = metadata.num_rows, dict[int, list[str]]()
        groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
        chunks = [group.column(number) for group in groups for number in range(group.num_columns)]
        unpacked = sum(max(chunk.num_values * _BYTES_PER_VALUE, chunk.total_uncompressed_size) for chunk in chunks)
        limits.require_within(unpacked, source, stated)
        schema = metadata.schema.to_arrow_schema()
        self.names = [
            ("time" if pa.types.is_timestamp(field.type) else "")
            if field.name.startswith("__index_level")
            else field.name
            for field in schema
        ]
        self.units = [""] * len(self.names)

    @contextmanager
    def _opened(self) -> Iterator["ParquetFile"]:
        """Text is read as a dictionary, so a long value that every row repeats is held once."""
        import pyarrow.parquet

        with self._path.open("rb") as file:
            schema = pyarrow.parquet.read_schema(file)
            texts = [field.name for field in schema if field.type in _TEXT_TYPES]
            yield pyarrow.parquet.ParquetFile(file, read_dictionary=texts)

    def first_cells(self, position: int) -> list[str]:
        if position not in self._first_rows:
            with self._opened() as stored:
                batch = next(stored.iter_batches(FIRST_ROWS, columns=[self._stored_names[position]]), None)
            self._first_rows[position] = [] if batch is None else filled_texts(batch.column(0).to_pandas())
        return self._first_rows[position]

    def _cells(self, wanted: Mapping[int, Expect]) -> pd.DataFrame:
        limits.require_memory(self._row_count * len(wanted) * _BYTES_PER_VALUE * _WORKING_COPIES)
        cells = {}
        with self._opened() as stored:
            for position, expect in wanted.items():
                column = stored.read([self._stored_names[position]]).column(0)
                if expect == "number" and self.points_are_decimal and pa.types.is_dictionary(column.type):
                    column = _as_numbers(column)
                cells[position] = native(column.to_pandas(strings_to_categorical=True), expect)
        frame = pd.DataFrame(cells, copy=False)
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def read_parquet(source: Source, hints: Hints) -> Reading:
    try:
        sheet = ParquetSheet(source, hints.settings.limits)
        return plain.read_sheet(sheet, hints, Reading(source.name, "Parquet table"))
    except MemoryError:  # Arrow's is an ArrowException too, and no sign of damage
        raise
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise Unreadable(f"the Parquet file is damaged or cut short ({error}); copy it again") from None


def _cell(value: object) -> object:
    """calamine gives an empty or error cell as "", every number as a float, and a midnight as a date."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    if isinstance(value, timedelta):
        return f"{value.total_seconds() // 3600:02.0f}:{value.total_seconds() % 3600 / 60:02.0f}"
    if isinstance(value, datetime):  # Excel keeps times as fractions of a day, a hair off the minute
        return (value + timedelta(seconds=0.5)).replace(microsecond=0)
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, time):
        return value.isoformat("seconds")
    return None if value == "" else value


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _shared_text_sizes(archive: containers.Archive) -> np.ndarray:
    """The bytes of each text that cells refer to by number, and a last 0 for a number that there is not."""
    tables = [info for name, info in archive.members.items() if name.lower().endswith("sharedstrings.xml")]
    content = archive.zip.read(tables[0]) if tables else b""
    return np.append(np.diff([*(text.start() for text in _SHARED_TEXT.finditer(content)), len(content)]), 0)


def _require_modest_extent(archive: containers.Archive, source: Source, stated: Limits) -> None:
    """calamine lays out the whole rectangle up to a sheet's last cell, copies a shared text into each cell that
    uses it, and ends the process if that does not fit."""
    text_sizes, text_bytes = _shared_text_sizes(archive), 0
    for name in (name for name in archive.members if name.endswith(".xml")):
        last_row, last_column, tail = 0, 0, b""
        with archive.zip.open(archive.members[name]) as stream:
            while block := stream.read(1 << 22):
                if cells := _FILLED_CELL.findall(tail + block):
                    columns, rows = zip(*cells, strict=True)
                    last_row = max(last_row, *map(int, set(rows)))
                    last_column = max(last_column, *map(_column_number, set(columns)))
                used = np.array(_SHARED_TEXT_USE.findall(block), np.int64)
                text_bytes += int(text_sizes[used.clip(max=len(text_sizes) - 1)].sum())
                tail = block[-200:]  # a cell's tag may span two blocks
        allowed = limits.allowance(source, stated)
        if last_row * last_column * _BYTES_PER_CELL > allowed:
            raise Unreadable(
                f"a sheet reaches row {last_row:,} and column {last_column:,}, which unpacks to more than "
                f"{allowed / 1e6:,.0f} MB (limits.unpacked_mb); delete the stray cells far from the table"
            )
        limits.require_within(text_bytes, source, stated)
        limits.require_memory(last_row * last_column * _BYTES_PER_CELL + text_bytes)


def _worksheets(source: Source) -> Iterator[tuple[str, list[list[object]]]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        # From the open file, as calamine would go by a path's suffix.
        with source.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            for sheet in workbook.sheets_metadata:
                if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
                    rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                    yield sheet.name, [[_cell(value) for value in row] for row in rows]
    except CalamineError as error:
        raise Unreadable(f"the workbook is damaged ({error}); open it and save it again") from None


def _as_sheet(rows: list[list[object]]) -> Sheet | None:
    texts = [["" if value is None else str(value) for value in row] for row in rows[:200]]
    at = find_header(texts)
    if at is None or (header_score(texts[at]) < 2 and len(rows) - at < 2):
        return None
    names = texts[at]
    units = texts[at + 1] if is_unit_row(texts[at + 1 :]) else []
    first = at + 1 + bool(units)
    body = pd.DataFrame(
        [(row + [None] * len(names))[: len(names)] for row in rows[first:]], columns=names, dtype=object
    )
    sheet = FrameSheet(body, first + 1, "\n".join(" ".join(row) for row in texts[:at]))
    sheet.units = (units + sheet.units)[: len(names)]
    return sheet


def read_workbook(source: Source, hints: Hints) -> Reading:
    """Every visible sheet that holds the table. With no site column, a sheet named after a site belongs to it."""
    reading, faults = Reading(source.name, "Excel workbook"), []
    with containers.open_zip(source, hints.settings.limits) as archive:
        _require_modest_extent(archive, source, hints.settings.limits)
        for title, rows in _worksheets(source):
            if (sheet := _as_sheet(rows)) is None:
                continue
            own = replace(hints, site=title) if title in hints.sites and hints.site is None else hints
            try:
                reading.absorb(plain.read_sheet(sheet, own, Reading(f"{source.name}, sheet {title}")))
            except Unreadable as fault:
                if str(fault).startswith("line "):
                    raise Unreadable(f"sheet {title!r}, {fault}") from None
                faults.append(f"sheet {title!r}: {fault}")
    if not reading.rows and not reading.aliases:
        raise Unreadable(
            faults[0] if faults else "no sheet has a header that names its columns, such as site, time, wind_speed"
        )
    reading.warnings += [f"not read: {fault}" for fault in faults]
    return reading
