"""Numbers as people write them: either decimal mark, grouped thousands, and many words for "missing"."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from windscen.readers.base import Unreadable
from windscen.readers.tabular.headers import fold
from windscen.readers.tabular.sheet import is_text

MISSING = (
    *("na", "n/a", "nan", "-nan", "null", "none", "nil", "nd", "n/d", "n.d.", "s/d", "missing", "<na>", "nat", "?"),
    *("-", "--", "---", "–", "—", ".", "...", "#n/a", "#n/d", "#num!", "#div/0!", "#value!", "#valor!", "\\n"),
)
YES = ("1", "true", "yes", "y", "t", "sim", "s", "verdadeiro", "v", "x")
NO = ("0", "false", "no", "n", "f", "nao", "falso")
_EXPONENT = r"(?:e[+-]?\d+)?"
_VALID = {
    ".": rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}",
    ",": rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}",
}


def _spellings(column: pd.Series) -> pd.Index:
    """The column's distinct cells, with missing ones as NaN."""
    text = column.cat.categories.astype("str").str.lower().str.replace("[−–](\\d)", r"-\1", regex=True)
    text = text.str.replace("(\\d)[ \xa0\u202f'’](\\d{3})", r"\1\2", regex=True).str.replace(
        r"^\((\d.*)\)$", r"-\1", regex=True
    )
    used = np.bincount(column.array.codes.astype(np.intp) + 1, minlength=len(text) + 1)[1:] > 0
    return text.where(used & ~text.isin(MISSING))


def _marks_shown(text: pd.Index) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    point, comma = (np.asarray(text.str.fullmatch(_VALID[mark]), bool) for mark in ".,")
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def decimal_mark(columns: Iterable[pd.Series]) -> str | None:
    """The mark that the file's unambiguous numbers use."""
    shown: set[str] = set()
    for column in columns:
        shown |= _marks_shown(_spellings(column)) if is_text(column) else set()
    return shown.pop() if len(shown) == 1 else None


def refuse_cell(column: pd.Series, bad_values: np.ndarray, name: str, fault: str) -> Unreadable:
    """An error that points at the first cell whose category is marked bad."""
    row = int(np.argmax(np.append(bad_values, False)[column.array.codes]))
    return Unreadable(f"line {column.index[row]}: {name} is {str(column.iloc[row])[:60]!r}, {fault}")


def parse(column: pd.Series, name: str, mark: str | None = None, *, may_reach_thousands: bool = False) -> np.ndarray:
    """`mark` settles cells such as 1.234, which matters only for quantities that may reach a thousand."""
    if not is_text(column):
        return column.to_numpy()
    text = _spellings(column)
    shown = _marks_shown(text)
    if not may_reach_thousands:
        single = np.asarray(text.str.fullmatch(r"[^.,]*,[^.,]*"), bool)
        text, mark = text.where(~single, text.str.replace(",", ".")), "."
    elif len(shown) == 1:
        mark = shown.pop()
    elif mark is None:
        marked = np.asarray(text.str.contains("[.,]"), bool)
        if marked.any() and not shown:
            advice = "whose mark may be decimal or for thousands; give --decimal . or --decimal ,"
            raise refuse_cell(column, marked, name, advice)
        mark = "."
    invalid = text.notna() & ~np.asarray(text.str.fullmatch(_VALID[mark]), bool)
    if invalid.any():
        raise refuse_cell(
            column, invalid, name, "which is not a number as the other rows write them; correct or empty it"
        )
    values = text.str.replace("," if mark == "." else ".", "").str.replace(",", ".").astype("float64")
    return np.append(values.to_numpy(), np.nan)[column.array.codes]


def flags(column: pd.Series, name: str) -> np.ndarray:
    """Yes and no as 1 and 0."""
    if not is_text(column):
        values = column.to_numpy(np.float32)
        return np.where(np.isnan(values), np.nan, values != 0).astype(np.float32)
    words = _spellings(column).map(fold, na_action="ignore").astype("str").str.replace(r"[.,]0+$", "", regex=True)
    unknown = words.notna() & ~words.isin(YES + NO)
    if unknown.any():
        raise refuse_cell(column, unknown, name, "which is neither yes nor no; write 1 or 0")
    values = np.where(words.isna(), np.nan, words.isin(YES))
    return np.append(values, np.nan).astype(np.float32)[column.array.codes]
