"""Reading a file or frame as the user's flags say."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from windscen.clock import parse_zone
from windscen.errors import WindscenError, require_choice, require_range
from windscen.readers import formats
from windscen.readers.base import Hints, Reading, Unreadable
from windscen.readers.tabular.headers import POWER_UNITS, SPEED_UNITS, fold, split_unit
from windscen.readers.tabular.time.stamps import DATE_ORDERS
from windscen.schema import KINDS
from windscen.settings import Settings
from windscen.workspace import PathLike

Data: TypeAlias = PathLike | pd.DataFrame


def make_hints(kind: str | None, options: Mapping[str, Any], settings: Settings) -> Hints:
    for_readers = {name: value for name, value in options.items() if name not in ("kind", "replace")}
    hints = Hints(kind, settings=settings, **for_readers)
    if kind is not None:
        require_choice("kind", kind, (*KINDS, "sintegre"))
    if hints.timezone is not None:
        parse_zone(hints.timezone)
    if hints.height is not None:
        require_range("--height", hints.height, 0.1, 1000)
    if hints.decimal is not None:
        require_choice("--decimal", hints.decimal, (".", ","))
    if hints.date_order is not None:
        require_choice("--date-order", hints.date_order, DATE_ORDERS)
    if hints.unit is not None:
        hints = replace(hints, unit=split_unit(fold(hints.unit))[0] or hints.unit)
        require_choice("--unit", str(hints.unit), (*SPEED_UNITS, *POWER_UNITS))
    if hints.site is not None and not hints.site.strip():
        raise WindscenError("--site is empty; give the site's code")
    return hints


def read_data(data: Data, hints: Hints, name: str | None) -> Reading:
    if isinstance(data, pd.DataFrame):
        reading = formats.read_frame(data, hints, f"the {hints.kind or 'given'} table")
    else:
        reading = formats.read_file(Path(data).expanduser(), hints, name)
    found = reading.kinds
    if found and hints.kind in KINDS and hints.kind not in found:
        raise Unreadable(f"{reading.name}: it holds {found[0]} ({reading.format}); use `windscen ingest {found[0]}`")
    return reading


def save_frame(frame: pd.DataFrame, stem: Path) -> Path:
    indexed = any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex)
    try:
        frame.to_parquet(path := stem.with_suffix(".parquet"), index=indexed)
    except (ValueError, TypeError, NotImplementedError):  # repeated names, or numbers and text in one column
        gzip = {"method": "gzip", "mtime": 0, "compresslevel": 1}
        frame.to_csv(path := stem.with_suffix(".csv.gz"), index=indexed, compression=gzip)
    return path
