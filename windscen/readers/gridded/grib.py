"""Reanalysis in GRIB, a message at a time."""

from collections import defaultdict
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from windscen.errors import WindscenError, import_extra
from windscen.readers import limits
from windscen.readers.base import Hints, Reading, Source, Unreadable
from windscen.readers.gridded import grids, stencil

_BYTES_PER_POINT = 24  # its value, latitude and longitude


def recognises(source: Source) -> bool:
    return source.head.startswith(b"GRIB")


def _messages(eccodes: ModuleType, source: Source) -> Iterator[Any]:
    with source.path.open("rb") as file:
        while (message := eccodes.codes_grib_new_from_file(file)) is not None:
            try:
                yield message
            finally:
                eccodes.codes_release(message)


def _locate(eccodes: ModuleType, message: Any, hints: Hints, reading: Reading) -> tuple[stencil.Stencil, np.ndarray]:
    """The sites' corners, and their positions among the message's values, whatever its scanning order."""
    if eccodes.codes_get(message, "gridType") not in ("regular_ll", "regular_gg"):
        raise Unreadable("its grid is not a regular latitude-longitude one; ask the provider for such a grid")
    (latitudes, row), (longitudes, column) = (
        np.unique(eccodes.codes_get_array(message, key).round(5), return_inverse=True)
        for key in ("latitudes", "longitudes")
    )
    position = np.zeros((len(latitudes), len(longitudes)), np.intp)
    position[row, column] = np.arange(len(row))
    corners = stencil.build(latitudes, longitudes, hints, reading)
    return corners, position[corners.rows, corners.columns]


def _read_fields(eccodes: ModuleType, source: Source, hints: Hints, reading: Reading) -> tuple[grids.Fields, str]:
    """The fields and their source. Another centre's data must not be stored as ERA5."""
    values: dict[grids.Quantity, dict[str, np.ndarray]] = defaultdict(dict)
    names, centres, grid = set(), set(), None
    final: set[tuple[grids.Quantity, str]] = set()
    for message in _messages(eccodes, source):
        names.add(name := eccodes.codes_get(message, "shortName"))
        if (quantity := grids.quantity(name)) is None or (not quantity[1] and quantity[0] in ("u", "v")):
            continue
        centres.add(eccodes.codes_get_string(message, "centre"))
        if grid is None:
            limits.require_within(
                _BYTES_PER_POINT * eccodes.codes_get(message, "numberOfDataPoints"), source, hints.settings.limits
            )
            grid, (corners, positions) = (
                eccodes.codes_get(message, "md5GridSection"),
                _locate(eccodes, message, hints, reading),
            )
        elif eccodes.codes_get(message, "md5GridSection") != grid:
            raise Unreadable("its messages are on different grids; split the file by grid")
        stamp = f"{eccodes.codes_get(message, 'validityDate')}{eccodes.codes_get(message, 'validityTime'):04}"
        is_final = (
            not eccodes.codes_is_defined(message, "expver") or eccodes.codes_get_string(message, "expver") != "0005"
        )
        if is_final and (quantity, stamp) in final:
            raise Unreadable(f"it has {name} more than once at {stamp}; extract one member or one run first")
        if is_final or stamp not in values[quantity]:
            field = eccodes.codes_get_values(message)[positions]
            values[quantity][stamp] = np.where(field == eccodes.codes_get(message, "missingValue"), np.nan, field)
        if is_final:
            final.add((quantity, stamp))
    grids.require_wind(sorted(names - {"u", "v"}) or ["u and v on pressure levels"], hints)
    times, gap = sorted({stamp for held in values.values() for stamp in held}), np.full(positions.shape, np.nan)
    fields = {
        quantity: np.array([held.get(stamp, gap) for stamp in times], np.float32) for quantity, held in values.items()
    }
    provisional = [stamp for quantity, held in values.items() for stamp in held if (quantity, stamp) not in final]
    stamps = pd.to_datetime(times, format="%Y%m%d%H%M").to_numpy("M8[s]")
    return grids.Fields(stamps, fields, np.isin(times, provisional), corners), "era5" if centres == {"ecmf"} else "grib"


def read(source: Source, hints: Hints) -> Reading:
    try:
        eccodes = import_extra("eccodes", "grib", "GRIB")
    except WindscenError as absent:
        raise Unreadable(str(absent)) from None
    reading = Reading(source.name, "GRIB")
    try:
        return grids.to_rows(*_read_fields(eccodes, source, hints, reading), hints, reading)
    except eccodes.CodesInternalError as error:
        raise Unreadable(f"the GRIB file is damaged or cut short ({error}); download it again") from None
