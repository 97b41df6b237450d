"""Row operations on the long tables, with labels held as sorted categories."""

import hashlib
import itertools
import json
import zlib
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from windscen.schema import COLUMNS, NO_HEIGHT, Table

_HASHED_AT_ONCE = 100_000  # rows; hashing takes several times their memory


def constant_label(value: str | None, length: int) -> pd.Categorical:
    codes = np.full(length, -1 if value is None else 0, np.int8)
    return pd.Categorical.from_codes(codes, pd.Index([] if value is None else [value], dtype="str"), validate=False)


def as_labels(values: pd.Series | pd.Categorical) -> pd.Categorical:
    """Categories that are sorted and all in use, so that equal content has equal codes."""
    labels = values.array if isinstance(values, pd.Series) else values
    if not isinstance(labels, pd.Categorical):
        labels = pd.Categorical(labels)
    used = labels.codes[np.append(True, labels.codes[1:] != labels.codes[:-1])[: len(labels)]]  # labels come in runs
    names = labels.categories.tolist()
    wanted = sorted(pd.unique(used[used >= 0]).tolist(), key=names.__getitem__)
    if labels.categories.dtype == "str" and wanted == list(range(len(names))):
        return labels
    recoded = np.full(len(names) + 1, -1, labels.codes.dtype)  # the last is for the code -1
    recoded[wanted] = np.arange(len(wanted))
    return pd.Categorical.from_codes(recoded[labels.codes], labels.categories[wanted].astype("str"), validate=False)


def blank(name: str, length: int) -> np.ndarray | pd.Categorical:
    dtype = COLUMNS[name].dtype
    if dtype == "label":
        return constant_label(None, length)
    if dtype == "time":
        return np.full(length, "NaT", "M8[s]")
    return np.zeros(length, dtype) if dtype == "int32" else np.full(length, np.nan, dtype)


def typed(name: str, values: pd.Series) -> np.ndarray | pd.Categorical:
    dtype = COLUMNS[name].dtype
    return as_labels(values) if dtype == "label" else values.to_numpy("M8[s]" if dtype == "time" else dtype)


def conform(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """The table's columns that the frame has, in the table's order and types."""
    return pd.DataFrame({name: typed(name, frame[name]) for name in table.columns if name in frame}, copy=False)


def stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Frames end to end; a column that one of them lacks is missing there."""
    if len(frames) == 1:
        return frames[0]
    columns: dict[str, object] = {}
    for name in dict.fromkeys(name for frame in frames for name in frame):
        pieces = [frame[name].array if name in frame else blank(name, len(frame)) for frame in frames]
        if COLUMNS[name].dtype == "label":
            columns[name] = pd.api.types.union_categoricals(pieces, sort_categories=True)
        else:
            columns[name] = np.concatenate(pieces)
    return pd.DataFrame(columns, copy=False)


def raw(column: pd.Series) -> np.ndarray:
    """Plain numbers that sort and compare as the column does."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array.codes
    values = column.to_numpy()
    return values.view(np.int64) if values.dtype.kind == "M" else values


def _key(frame: pd.DataFrame, name: str) -> np.ndarray:
    values = raw(frame[name])
    return np.nan_to_num(values, nan=NO_HEIGHT) if name == "height_m" else values


def sort_rows(frame: pd.DataFrame, keys: Sequence[str]) -> tuple[pd.DataFrame, np.ndarray]:
    """The frame in stable key order, and which rows repeat the keys of the row before."""
    columns = [_key(frame, key) for key in keys if key in frame]
    tied = np.ones(max(len(frame) - 1, 0), bool)
    for column in columns:
        if (tied & (column[1:] < column[:-1])).any():
            return sort_rows(frame.take(np.lexsort(columns[::-1])), keys)
        tied &= column[1:] == column[:-1]
    return frame, np.concatenate([[False], tied])[: len(frame)]


def join_levels(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Where the height is an optional key, give each row that states none the highest level of its stamp.

    So a forecast's power or weights, which have no height, meet its wind, and a file that is sent again with
    or without its height updates the rows that it had made.
    """
    if "height_m" not in set(table.keys) & set(table.values) or "height_m" not in frame:
        return frame
    stated = frame["height_m"] > NO_HEIGHT
    if stated.all() or not stated.any():
        return frame
    stamp = [key for key in table.keys if key != "height_m"]
    highest = frame.groupby(stamp, observed=True, sort=False)["height_m"].transform("max")
    return frame.assign(height_m=np.where(stated, frame["height_m"], highest))


def split_by(frame: pd.DataFrame, group: np.ndarray) -> Iterator[tuple[int, pd.DataFrame]]:
    """Each value of `group` with its rows, copying one group at a time."""
    if not len(frame):
        return
    order = None if (group[1:] >= group[:-1]).all() else np.argsort(group, kind="stable")
    ordered = group if order is None else group[order]
    edges = [0, *(np.flatnonzero(ordered[1:] != ordered[:-1]) + 1), len(frame)]
    for first, end in itertools.pairwise(edges):
        yield int(ordered[first]), frame.iloc[first:end] if order is None else frame.take(order[first:end])


def digest(frame: pd.DataFrame) -> str:
    """A hash of the content; empty columns do not count."""
    total = hashlib.sha256()
    for name in frame:
        column = frame[name]
        if column.isna().all():
            continue
        total.update(name.encode())
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = pd.Series(as_labels(column))
            total.update(json.dumps(list(column.cat.categories)).encode())
        values = raw(column)
        if values.dtype.kind == "f" and np.isnan(values).any():
            values = np.where(np.isnan(values), np.nan, values)  # NaNs differ in sign bit
        total.update(np.ascontiguousarray(values).data)
    return total.hexdigest()[:24]


def row_hash_sum(frame: pd.DataFrame) -> int:
    """The sum of a hash of each row, so that it can be taken piece by piece. Missing values do not count."""
    pieces = (frame.iloc[first : first + _HASHED_AT_ONCE] for first in range(0, len(frame), _HASHED_AT_ONCE))
    return sum(map(_row_hash_sum, pieces)) % 2**64


def _row_hash_sum(frame: pd.DataFrame) -> int:
    hashes = np.zeros(len(frame), np.uint64)
    for name, column in frame.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            words = np.array([*(zlib.crc32(label.encode()) + 1 for label in column.cat.categories), 0], np.uint64)[
                raw(column)
            ]
        else:
            values = np.where(column.isna(), 0, raw(column))
            words = values.view(f"u{values.itemsize}").astype(np.uint64)
        words *= np.uint64(int.from_bytes(hashlib.sha256(str(name).encode()).digest()[:8]) | 1)
        hashes += words
    hashes ^= hashes >> np.uint64(29)
    hashes *= np.uint64(0xBF58476D1CE4E5B9)
    return int((hashes ^ hashes >> np.uint64(32)).sum())
