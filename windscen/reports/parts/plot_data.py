"""Plots as the JSON that `templates/plots.js` draws."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from windscen.reports.language.phrases import Words
from windscen.reports.language.translation import Language

_SIGNIFICANT_DIGITS = 5  # of a column's largest value
_COLUMNS = ("x", "y", "low", "high", "values", "longitude", "latitude", "capacity")


def _packed(values: np.ndarray) -> dict[str, Any]:
    """Whole numbers and their decimal places, which is shorter than decimals and quicker to write."""
    if values.dtype.kind == "M":
        return {"times": np.datetime_as_string(values, "m").tolist()}
    if values.dtype.kind in "OUT":
        return {"texts": values.astype(str).tolist()}
    values = values.astype(float).ravel()
    known = np.isfinite(values)
    largest = float(abs(values[known]).max(initial=0))
    is_whole = bool((values[known] % 1 == 0).all())
    places = 0 if is_whole else min(max(_SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(largest)), 0), 9)
    whole = np.rint(np.where(known, values, 0) * 10.0**places).astype(np.int64)
    return {"places": places, "whole": (whole if known.all() else np.where(known, whole, np.array(None))).tolist()}


class PlotData:
    """Gathers a page's plots. A column that many share, such as the hours, is kept once."""

    def __init__(self, language: Language) -> None:
        self.plots: list[dict[str, Any]] = []
        self.columns: list[dict[str, Any]] = []
        self._language = language
        self._places: dict[tuple[str, object], int] = {}

    def add(self, plot: Any) -> int:
        self.plots.append(self._plain(plot))
        return len(self.plots) - 1

    def _column(self, column: ArrayLike) -> int:
        values = np.asarray(column)
        key = values.dtype.str, tuple(values) if values.dtype.kind in "OT" else values.tobytes()
        if key not in self._places:
            self._places[key] = len(self.columns)
            self.columns.append(_packed(values))
        return self._places[key]

    def _plain(self, part: Any, name: str = "") -> Any:
        if isinstance(part, Words):
            return self._language.write(part)
        if dataclasses.is_dataclass(part):
            own = {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
            stated = {key: value for key, value in own.items() if value is not None and value is not False}
            return {"kind": type(part).__name__} | {key: self._plain(value, key) for key, value in stated.items()}
        if name in _COLUMNS:
            return self._column(part)
        if isinstance(part, list | tuple):
            return [self._plain(one) for one in part]
        return part.item() if isinstance(part, np.generic) else part
