"""Scenario values as small integers, in the CF convention that xarray undoes on reading."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from windscen.schema import COLUMNS, Column

SPEED_STEP = 0.01


@dataclass(frozen=True)
class Packing:
    step: float
    dtype: str
    quantity: str  # the column of the schema that gives its meaning and units
    meaning: str = ""  # in place of a column, for a pure number

    @property
    def missing(self) -> int:
        return int(np.iinfo(self.dtype).max)

    @property
    def attrs(self) -> dict[str, Any]:
        column = COLUMNS[self.quantity] if self.quantity else Column("float32", self.meaning, "1")
        return {
            "long_name": column.meaning,
            "units": column.units,
            "scale_factor": self.step,
            "_FillValue": self.missing,
        }

    def pack(self, values: np.ndarray) -> np.ndarray:
        """Values that are already packed pass through."""
        if values.dtype == self.dtype:
            return values
        steps = values * values.dtype.type(1 / self.step)
        np.rint(steps, out=steps)
        gaps = np.isnan(steps)
        np.clip(steps, 0, min(self.missing - 1, 2**30), out=steps)
        with np.errstate(invalid="ignore"):
            packed = steps.astype(self.dtype)
        if gaps.any():
            packed[gaps] = self.missing
        return packed


def unpack(packed: np.ndarray, attrs: dict[str, Any]) -> np.ndarray:
    values = packed * np.float32(attrs["scale_factor"])
    if packed.size and packed.max() == attrs["_FillValue"]:
        values[packed == attrs["_FillValue"]] = np.nan
    return values.astype(np.float32, copy=False)


SPEED = Packing(SPEED_STEP, "uint16", "wind_speed")
FLOW = Packing(0.01, "uint32", "flow_m3s")


def share_packing(meaning: str) -> Packing:
    """For a share from 0 to a little over 6, in steps of 0.01%."""
    return Packing(1e-4, "uint16", "", meaning)


def power_packing(ceilings_mw: list[float]) -> Packing:
    """Steps of at most 0.05% of the smallest capacity, in the narrowest type that holds the largest."""
    positive = [ceiling for ceiling in ceilings_mw if ceiling > 0] or [1.0]
    step = 10.0 ** math.floor(math.log10(min(positive) / 2000))
    return Packing(step, "uint16" if max(positive) / step < 65_000 else "uint32", "power_mw")
