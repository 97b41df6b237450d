"""Runs as CSV, Parquet and NetCDF, written a chunk at a time."""

import itertools
import math
from collections.abc import Callable, Iterator
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import xarray as xr

from windscen.clock import ISO_UTC
from windscen.compute import progress
from windscen.files import drafted
from windscen.models.common.point_scores import FORECAST_SCORES
from windscen.models.power import meter_scores
from windscen.workspace import Workspace

# Per kind of run: the variables of the main table, then of each table written beside it.
_SCENARIOS = ("wind_speed", "power_mw", "delivered_mw")
_POOLED = (
    *("intercept", "slope", "r2", "intercept_mean", "slope_mean", "r2_mean", "intercept_below", "slope_below"),
    *("break_speed", "slope_above", "r2_piecewise", "same_line_p", "same_line_p_mean", "year_gap", "change"),
)
_TABLES: dict[str, dict[str, tuple[str, ...]]] = {
    "short": {"": _SCENARIOS},
    "hourly": {
        "": _SCENARIOS,
        "submarkets": ("submarket_power_mw",),
        "clusters": ("cluster_power_mw",),
        "inflows": ("flow_m3s",),
    },
    "monthly": {"": _SCENARIOS, "inflows": ("flow_m3s",), "scores": FORECAST_SCORES},
    "cluster": {"": ("cluster", "origin", "site_submarket", "capacity_mw", "latitude", "longitude")},
    "ftm": {"": _POOLED, "years": ("intercept_mw", "slope_mw", "r2_year")},
    "extend": {"": ("wind_speed", "wind_speed_with_residuals", "observed_wind_speed"), "scores": ("r2", "mape")},
    "guarantee": {
        "": (
            "p50_mw",
            "p90_mw",
            "guarantee_mw",
            "p90_uncertain_mw",
            "guarantee_uncertain_mw",
            "p50_curtailed_mw",
            "p90_curtailed_mw",
        ),
        "levels": ("exceedance_mw", "exceedance_mwh", "exceedance_uncertain_mw"),
        "months": ("monthly_exceedance_mw", "monthly_guarantee_mw"),
        "years": ("annual_mw", "delivered_mw"),
        "uncertainty": ("uncertainty", "uncertainty_share"),
    },
    "curtailment": {
        "": ("lost_mwh", "lost_by_reference_mwh", "in_fleet"),
        "months": ("generated_mwh", "metered_hours", "limited_hours"),
        "origins": ("lost_by_origin_mwh",),
    },
    "fit-power": {
        "": ("capacity_factor", "capacity_factor_with_residuals"),
        "sites": ("basis", "capacity_mw", "mean_capacity_factor", "uncertainty", "change", "tested"),
        "scores": meter_scores.SCORES,
    },
    "backtest": {
        "": _SCENARIOS,
        "scores": ("crps", "covered", "rank"),
        "summary": ("mean_score", "ratio", "ratio_low", "ratio_high", "coverage"),
    },
    "reduce": {
        "": ("probability", "selected", "history_year", "day", "q3aia", "profile", "power_profile_mw"),
        "sites": ("energy_kept", "energy_scale"),
    },
}
_ROWS_AT_ONCE = 2_500_000


def as_spreadsheet_text(text: pd.Series | pd.Index) -> pd.Series | pd.Index:
    """Guard text that a spreadsheet would run as a formula. `ingest` takes the guard off."""
    return text.str.replace(r"^([=+\-@\t\r])", r"'\1", regex=True)


def csv_text(table: pd.DataFrame, *, header: bool) -> str:
    """A plain table as CSV: instants in ISO form with Z, plain dates without a time."""
    columns = {}
    for name, column in table.items():
        if column.dtype.kind == "M":
            instants = column.dt.tz is not None
            stamps = column.dt.tz_localize(None).to_numpy("M8[s]" if instants else "M8[D]")
            column = pd.Series(np.datetime_as_string(stamps, timezone="UTC"), column.index).where(column.notna())
        elif pd.api.types.is_string_dtype(column):
            column = as_spreadsheet_text(column)
        columns[name] = column
    return pd.DataFrame(columns).to_csv(index=False, header=header, lineterminator="\n")


def _slices(data: xr.Dataset, dims: tuple[str, ...]) -> list[dict[str, slice]]:
    """Pieces in row order, each of a bounded number of rows."""
    cuts, room = {}, _ROWS_AT_ONCE
    for dim in reversed(dims):
        step = max(1, min(room, data.sizes[dim]))
        cuts[dim] = [slice(first, first + step) for first in range(0, data.sizes[dim], step)]
        room = room // data.sizes[dim]
    return [dict(zip(dims, piece, strict=True)) for piece in itertools.product(*(cuts[dim] for dim in dims))]


def _labels(values: np.ndarray, plain_dates: bool, for_csv: bool) -> pa.Array:
    if values.dtype.kind == "M":
        if for_csv:
            return pa.array(pd.DatetimeIndex(values).strftime("%Y-%m-%d" if plain_dates else ISO_UTC))
        return (
            pa.array(values.astype("M8[D]"))
            if plain_dates
            else pa.array(values.astype("M8[s]"), pa.timestamp("s", "UTC"))
        )
    if values.dtype.kind in "OUT":
        text = pd.Index(values.tolist(), dtype="str")
        return pa.array((as_spreadsheet_text(text) if for_csv else text).tolist(), pa.string())
    return pa.array(values, from_pandas=True)


def _pieces(data: xr.Dataset, for_csv: bool) -> Iterator[pa.Table]:
    dims = tuple(map(str, max(data.data_vars.values(), key=lambda variable: variable.ndim).dims))
    plain_dates = data.attrs["kind"] in ("monthly", "curtailment") or "month" in dims
    pieces = _slices(data, dims)
    with progress.bar("Exporting", len(pieces)) as advance:
        for cut in pieces:
            piece = data.isel(cut).load(scheduler="synchronous")
            shape = tuple(piece.sizes[dim] for dim in dims)
            places = np.indices(shape, np.int32).reshape(len(dims), -1)
            columns = {
                dim: _labels(piece[dim].to_numpy(), plain_dates, for_csv).take(at)
                for dim, at in zip(dims, places, strict=True)
            }
            for name, variable in piece.data_vars.items():
                values = variable.broadcast_like(piece).transpose(*dims).to_numpy().ravel()
                if step := data[name].encoding.get("scale_factor"):
                    values = values.round(max(0, -math.floor(math.log10(step))))
                columns[str(name)] = _labels(values, plain_dates, for_csv)
            yield pa.table(columns)
            advance()


def _write_tables(run: xr.Dataset, out: Path, overwrite: bool, write: Callable[[xr.Dataset, Path], None]) -> list[Path]:
    written = []
    for suffix, names in _TABLES[run.attrs["kind"]].items():
        if present := [name for name in names if name in run.variables]:
            target = out.with_stem(f"{out.stem}-{suffix}") if suffix else out
            with drafted(target, overwrite=overwrite) as draft:
                write(run.reset_coords()[present], draft)
            written.append(target)
    return written


def write_csv(_workspace: Workspace, run: xr.Dataset, out: Path, *, overwrite: bool = False) -> list[Path]:
    def write(data: xr.Dataset, path: Path) -> None:
        with path.open("wb") as file:
            for number, table in enumerate(_pieces(data, for_csv=True)):
                if number == 0:
                    file.write(",".join(table.column_names).encode() + b"\n")
                pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))

    return _write_tables(run, out, overwrite, write)


def write_parquet(_workspace: Workspace, run: xr.Dataset, out: Path, *, overwrite: bool = False) -> list[Path]:
    def write(data: xr.Dataset, path: Path) -> None:
        tables = _pieces(data, for_csv=False)
        first = next(tables)
        schema = first.schema.with_metadata({key: str(value) for key, value in run.attrs.items()})
        with pyarrow.parquet.ParquetWriter(path, schema) as writer:
            for table in itertools.chain([first], tables):
                writer.write_table(table)

    return _write_tables(run, out, overwrite, write)


def write_netcdf(_workspace: Workspace, run: xr.Dataset, out: Path, *, overwrite: bool = False) -> list[Path]:
    encoding = {
        name: {key: variable.encoding[key] for key in ("scale_factor", "_FillValue")}
        | {"dtype": variable.encoding["dtype"].name}  # netCDF4 warns of the byte order that Zarr states
        | {"zlib": True, "complevel": 1, "chunksizes": variable.encoding["chunks"]}
        for name, variable in run.data_vars.items()
        if "scale_factor" in variable.encoding
    }
    plain = run.drop_encoding()
    texts = {name: plain[name].astype(object) for name in plain.variables if plain[name].dtype.kind == "T"}
    plain = plain.assign_coords({name: values.variable.load() for name, values in texts.items()})
    with drafted(out, overwrite=overwrite) as draft, dask.config.set(scheduler="synchronous"):
        plain.to_netcdf(draft, engine="netcdf4", encoding=encoding)
    return [out]
