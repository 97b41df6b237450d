"""A part is a slice of a table: one Zarr group, named after its content and never changed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from windscen import frames
from windscen.schema import COLUMNS, Table
from windscen.store.backend import chunks
from windscen.store.backend.chunks import ArraySpec
from windscen.store.backend.location import Location

_CHUNKS_PER_COLUMN = 4
_MIN_CHUNK_ROWS = 65_536


@dataclass(frozen=True)
class Part:
    """The catalog's entry for a part."""

    name: str
    rows: int
    first: int = 0  # seconds since 1970, of the column the table is split by, else of `time`
    last: int = 0
    source: str = ""  # these two only in tables with a part per site
    site: str = ""

    def location(self, root: Location, table: Table) -> Location:
        return root / "inputs" / table.name / f"{self.name}.zarr"


def describe(frame: pd.DataFrame, table: Table) -> Part:
    column = table.by_day or "time"
    stamps = frames.raw(frame[column]) if column in frame else np.zeros(1, np.int64)
    source, site = (str(frame[name].iloc[0]) if table.per_site else "" for name in ("source", "site"))
    return Part(frames.digest(frame), len(frame), int(stamps.min()), int(stamps.max()), source, site)


def _spec(name: str, column: pd.Series, chunk_rows: int) -> ArraySpec:
    declared = COLUMNS[name]
    attrs: dict[str, object] = {"long_name": declared.meaning} | ({"units": declared.units} if declared.units else {})
    if declared.dtype == "label":
        attrs |= {"labels": list(column.cat.categories), "comment": "index into labels; -1 where there is none"}
    elif declared.dtype == "time":
        attrs |= chunks.TIME_ENCODING
    return ArraySpec(("row",), (len(column),), (chunk_rows,), frames.raw(column).dtype.name, attrs)


def write(group: Location, frame: pd.DataFrame, table: Table) -> None:
    """Write rows that are conformed to the table and sorted by its keys."""
    chunk_rows = len(frame)
    if not table.per_site:
        chunk_rows = min(chunk_rows, max(_MIN_CHUNK_ROWS, -(-chunk_rows // _CHUNKS_PER_COLUMN)))
    specs = {name: _spec(name, frame[name], chunk_rows) for name in frame if frame[name].notna().any()}
    writes = []
    for name, spec in specs.items():
        values = frames.raw(frame[name])
        for index in spec.indices():
            rows = values[index[0] * chunk_rows :][:chunk_rows]
            writes.append(partial(chunks.write_chunk, group / chunks.chunk_key(name, index), spec, rows, durable=True))
    chunks.write_together(group, writes)
    attrs: dict[str, object] = {"table": table.name}
    if "site" in frame:
        attrs["rows_per_site"] = np.bincount(frames.raw(frame["site"])).tolist()
    chunks.publish_group(group, attrs, specs)


def _read_spans(group: Location, name: str, spec: ArraySpec, spans: list[tuple[int, int]]) -> np.ndarray:
    size = spec.chunks[0]
    pieces, current, values = [np.empty(0, spec.dtype)], -1, np.empty(0)
    for first, end in spans:
        for index in range(first // size, (end - 1) // size + 1):
            if index != current:
                current, values = index, chunks.read_chunk(group / chunks.chunk_key(name, (index,)), spec, (index,))
            pieces.append(values[max(first - index * size, 0) : end - index * size])
    return pieces[1] if len(pieces) == 2 else np.concatenate(pieces)


def read(group: Location, sites: Collection[str] | None = None, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """The part's rows, decoding only the chunks that hold `sites`. Empty columns are absent."""
    attrs, specs = chunks.read_group(group)
    spans = [(0, next(iter(specs.values())).shape[0])]
    if sites is not None and not set(specs["site"].attrs["labels"]) <= set(sites):
        ends = np.cumsum(attrs["rows_per_site"]).tolist()
        held = zip(specs["site"].attrs["labels"], [0, *ends], ends, strict=False)
        spans = [(first, end) for site, first, end in held if site in sites]
    data: dict[str, object] = {}
    for name in (name for name in columns or specs if name in specs):
        values = _read_spans(group, name, specs[name], spans)
        if COLUMNS[name].dtype == "label":
            labels = pd.Index(specs[name].attrs["labels"], dtype="str")
            data[name] = pd.Categorical.from_codes(values, labels, validate=False)
        else:
            data[name] = values.view("M8[s]") if COLUMNS[name].dtype == "time" else values
    return pd.DataFrame(data, copy=False)


def sites_in(group: Location) -> list[str]:
    return chunks.read_group(group)[1]["site"].attrs["labels"]
