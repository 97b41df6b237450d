"""The export formats. A new one is one module and one line here."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from windscen.clock import When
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


def export(
    workspace: Workspace,
    format: str,
    run: str | xr.Dataset,
    out: PathLike,
    *,
    start: When | None = None,
    months: int | None = None,
    deck: PathLike | None = None,
    patamar: PathLike | None = None,
    scenarios: int | None = None,
    scenario: int | None = None,
    quantile: float | None = None,
    overwrite: bool = False,
    **options: Any,
) -> list[Path]:
    """Write a run as files for other programs. A keyword that does not apply to the format is refused.

    Parameters
    ----------
    workspace
        The workspace that holds the run.
    format
        `newave` (from an `ftm` run), `decomp` (a monthly run), `dessem` (a short-term run); or `csv`, `parquet` or
        `netcdf` (any run).
    run
        The run, or its name.
    out
        The file to write; for `newave`, the folder.
    start
        For `newave` and `decomp`: the study's first month, as "2026-01".
    months
        For `newave`: the length of the study and post-study [months]; 120 by default.
    deck
        For `newave`, `decomp` and `dessem`: an existing deck to build on. It is not changed.
    patamar
        For `newave` and `decomp`: a `patamar.dat` to take the load-block factors from.
    scenarios
        For `decomp` without a deck: how many scenarios to write; 116 by default.
    scenario
        For `dessem`: write this scenario, counted from 0.
    quantile
        For `dessem`: write this quantile instead [0 to 1]; the median by default.
    overwrite
        Replace files that are already there.
    **options
        Passed on to the format's writer.

    Returns
    -------
    list of pathlib.Path
        The files written.

    References
    ----------
    docs/decks.md describes the planning models' files.
    """
    require_choice("format", format, FORMATS)
    write = FORMATS[format]
    if Path(out).suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise WindscenError(f"{out} would hold {format}, not a workbook; export csv to a name that ends in .csv")
    options |= {
        "start": start,
        "months": months,
        "deck": deck,
        "patamar": patamar,
        "scenarios": scenarios,
        "scenario": scenario,
        "quantile": quantile,
        "overwrite": overwrite,
    }
    given = {name: value for name, value in options.items() if value is not None}
    if foreign := sorted(set(given) - set(inspect.signature(write).parameters)):
        raise WindscenError(f"--{foreign[0].replace('_', '-')} does not apply to {format}")
    return write(workspace, open_run(workspace, run), Path(out).expanduser(), **given)
