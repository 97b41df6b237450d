"""The export formats. A new one is one module and one line here."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from windscen.errors import WindscenError, require_choice
from windscen.exports import decomp, dessem, newave, tables
from windscen.workspace import PathLike, Workspace, open_run

FORMATS: dict[str, Callable[..., list[Path]]] = {
    "newave": newave.write,
    "decomp": decomp.write,
    "dessem": dessem.write,
    "csv": tables.write_csv,
    "parquet": tables.write_parquet,
    "netcdf": tables.write_netcdf,
}


def export(workspace: Workspace, format: str, run: str | xr.Dataset, out: PathLike, **options: Any) -> list[Path]:
    """Write a run in one of `FORMATS`, and give the files written. `options` are the command's flags."""
    require_choice("format", format, FORMATS)
    write = FORMATS[format]
    if Path(out).suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise WindscenError(f"{out} would hold {format}, not a workbook; export csv to a name that ends in .csv")
    given = {name: value for name, value in options.items() if value is not None}
    if foreign := sorted(set(given) - set(inspect.signature(write).parameters)):
        raise WindscenError(f"--{foreign[0].replace('_', '-')} does not apply to {format}")
    return write(workspace, open_run(workspace, run), Path(out).expanduser(), **given)
