"""NetCDF reanalysis: MERRA-2, and ERA5 as the old and the new CDS deliver it."""

import math
import warnings
from typing import TYPE_CHECKING

import numpy as np

from windscen.readers import limits
from windscen.readers.base import Hints, Reading, Source, Unreadable
from windscen.readers.gridded import grids, stencil
from windscen.readers.tabular import headers

if TYPE_CHECKING:
    import xarray as xr

_AXES = {"time": ("valid_time", "time"), "latitude": ("latitude", "lat"), "longitude": ("longitude", "lon")}
_VALUES_AT_ONCE = 20_000_000
_BYTES_PER_SITE_HOUR = 64  # at the least: four corners of U and V, and the row made of them


def recognises(source: Source) -> bool:
    return source.head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def _standard_axes(dataset: "xr.Dataset") -> "xr.Dataset":
    for axis, names in _AXES.items():
        name = next((held for wanted in names for held in dataset.variables if str(held).lower() == wanted), None)
        if name is None or dataset[name].ndim > 1:
            raise Unreadable(f"it has no plain {axis} axis; windscen reads regular latitude-longitude grids over time")
        if dataset[name].ndim == 0:
            dataset = dataset.set_coords(name).expand_dims(name)
        elif dataset[name].dims != (name,):
            dataset = dataset.swap_dims({dataset[name].dims[0]: name})
        dataset = dataset if name == axis else dataset.drop_vars(axis, errors="ignore").rename({name: axis})
    if dataset["time"].dtype.kind != "M":
        raise Unreadable("its time axis has no units, or a calendar other than the ordinary one")
    return dataset


def _corners(variable: "xr.DataArray", corners: stencil.Stencil) -> np.ndarray:
    """(version, time, site, corner), reading only the rows and columns that the sites touch."""
    extra = [dim for dim in variable.dims if dim not in (*_AXES, "expver")]
    if several := [dim for dim in extra if variable.sizes[dim] > 1]:
        raise Unreadable(f"{variable.name} also varies by {several[0]}; extract one {several[0]} first")
    (rows, row_at), (columns, column_at) = (
        np.unique(at, return_inverse=True) for at in (corners.rows, corners.columns)
    )
    box = variable.isel(dict.fromkeys(extra, 0)).isel(
        latitude=slice(rows[0], rows[-1] + 1), longitude=slice(columns[0], columns[-1] + 1)
    )
    step, pieces = max(1, _VALUES_AT_ONCE // (box.sizes["latitude"] * box.sizes["longitude"])), []
    for first in range(0, box.sizes["time"], step):
        piece = box.isel(time=slice(first, first + step)).load()
        piece = (
            piece.sortby("expver")
            if "expver" in piece.dims
            else piece.drop_vars("expver", errors="ignore").expand_dims("expver")
        )
        values = piece.transpose("expver", *_AXES).to_numpy()
        pieces.append(values[:, :, (rows - rows[0])[row_at], (columns - columns[0])[column_at]].astype(np.float32))
    values = np.concatenate(pieces, axis=1)
    unit = headers.split_unit(headers.fold(str(variable.attrs.get("units", ""))))[0]
    return np.where(abs(values) < 1e14, values * headers.SPEED_UNITS.get(unit or "", 1.0), np.nan)


def _fields(dataset: "xr.Dataset", hints: Hints, reading: Reading) -> grids.Fields:
    corners = stencil.build(dataset["latitude"].to_numpy(), dataset["longitude"].to_numpy(), hints, reading)
    times = dataset["time"].dt.round("min").to_numpy().astype("M8[s]")
    limits.require_memory(_BYTES_PER_SITE_HOUR * len(times) * len(corners.sites))
    provisional, fields = np.zeros(len(times), bool), {}
    if "expver" in dataset.variables and "expver" not in dataset.dims:
        provisional |= dataset["expver"].to_numpy().astype(int) != 1
    for name, variable in dataset.data_vars.items():
        if (quantity := grids.quantity(str(name))) and set(_AXES) <= set(variable.dims):
            versions = _corners(variable, corners)
            final_missing = np.isnan(versions[0]).all((1, 2))
            fields[quantity] = np.where(final_missing[:, None, None], versions[-1], versions[0])
            if (
                "expver" in variable.dims
            ):  # old files hold version 1, the final one, and 5, each empty where the other is not
                provisional |= final_missing | (int(dataset["expver"].min()) != 1)
    return grids.Fields(times, fields, provisional, corners)


def _provider(dataset: "xr.Dataset") -> str:
    described = " ".join(map(str, dataset.attrs.values())).lower()
    if "merra" in described or "U50M" in dataset:
        return "merra2"
    return (
        "era5" if "ecmwf" in described or "ecmf" in described or "u100" in dataset or "expver" in dataset else "netcdf"
    )


def _require_modest_size(source: Source, hints: Hints) -> None:
    """By the header alone: chunks that were never written take no room in the file, and xarray loads the axes."""
    import netCDF4

    with netCDF4.Dataset(source.path) as header:
        sizes = (
            math.prod(variable.shape) * (np.dtype(variable.dtype).itemsize or 8)
            for name, variable in header.variables.items()
            if variable.ndim < 2 or grids.quantity(name)
        )
        limits.require_within(sum(sizes), source, hints.settings.limits)


def read(source: Source, hints: Hints) -> Reading:
    import xarray as xr

    reading = Reading(source.name, "NetCDF")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about several fill values, all of which become NaN
            _require_modest_size(source, hints)
            with xr.open_dataset(source.path, engine="netcdf4", decode_timedelta=False) as opened:
                grids.require_wind([str(name) for name in opened.data_vars], hints)
                _require_whole(opened, source)
                return grids.to_rows(_fields(_standard_axes(opened), hints, reading), _provider(opened), hints, reading)
    except (OSError, RuntimeError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise Unreadable(f"the NetCDF file is damaged or cut short ({cause}); download it again") from None


def _require_whole(dataset: "xr.Dataset", source: Source) -> None:
    """The library reads the missing end of a classic NetCDF file as zeros."""
    stored = sum(
        variable.size * np.dtype(variable.encoding.get("dtype", "i1")).itemsize
        for variable in dataset.variables.values()
    )
    if source.head.startswith(b"CDF") and source.path.stat().st_size < stored:
        raise ValueError("it is smaller than its header says")
