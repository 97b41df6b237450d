"""Checks on site lists and power curves."""

import numpy as np
import pandas as pd

from windscen import frames
from windscen.errors import some
from windscen.readers.base import Reading, Unreadable
from windscen.schema import LOGISTIC, Table

_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360), "hub_height_m": (1, 400), "capacity_mw": (-2e5, 2e5)}


def _refuse_first(frame: pd.DataFrame, faulty: pd.Series, fault: str) -> None:
    if faulty.any():
        row = int(faulty.to_numpy().argmax())
        raise Unreadable(f"line {frame.index[row]}: site {frame['site'].iloc[row]}: {fault}")


def check_sites(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Number each site's capacity increments, and refuse values that cannot be."""
    for name, (low, high) in _RANGES.items():
        if name in frame:
            _refuse_first(frame, (frame[name] < low) | (frame[name] > high), f"{name} must be from {low:g} to {high:g}")
    if "longitude" in frame:
        frame = frame.assign(longitude=frame["longitude"].where(frame["longitude"] <= 180, frame["longitude"] - 360))
    undated = frame["start"].isna() if "start" in frame else pd.Series(True, frame.index)
    repeated = (frame.duplicated() & undated).to_numpy()
    reading.drop(int(repeated.sum()), "repeat of an equal row")
    frame, undated = frame[~repeated], undated[~repeated]
    twice = undated & frame.assign(undated=undated).duplicated(["site", "undated"])
    _refuse_first(frame, twice, "it is listed twice; keep one row, or give each capacity increment a `start` date")
    if "capacity_mw" in frame:
        total = frame.groupby("site")["capacity_mw"].transform("sum")
        _refuse_first(frame, total < -1e-6, "its capacity adds up to less than zero")
        if len(large := frame.loc[total > 20_000, "site"].unique()):
            reading.warnings.append(f"{some(large)} would pass 20,000 MW; if the file is in kW, give --unit kW")
    numbered = frame.assign(entry=frame.groupby("site").cumcount().astype(np.int32))
    return frames.sort_rows(numbered, ("site", "entry"))[0]


def check_curves(frame: pd.DataFrame, table: Table, reading: Reading) -> None:
    if table.name == "tabulated_curves":
        _refuse_first(frame, ~frame["wind_speed"].between(0, 100), "a curve's speeds must be from 0 to 100 m/s")
        _refuse_first(
            frame, frame.groupby("site")["power_mw"].transform("size") < 2, "a curve needs two points or more"
        )
        _refuse_first(frame, frame.groupby("site")["power_mw"].transform("max") <= 0, "its curve gives no power")
        last = frame.groupby("site").last()
        if len(early := last.index[(last["wind_speed"] < 20) & (last["power_mw"] > 0)]):
            reading.warnings.append(
                f"the curve of {some(early)} ends below 20 m/s and gives nothing above; extend it to the cut-out speed"
            )
        return
    for name in LOGISTIC:
        _refuse_first(frame, ~np.isfinite(frame[name]), f"the curve has no {name}")
    _refuse_first(frame, frame["v_std"] <= 0, "v_std must be above zero")
    _refuse_first(frame, frame["p_max"] < frame["p_min"], "p_max is below p_min")
