"""The export formats. A new one is one module and one line here."""

import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from windscen.clock import When
from windscen.errors import WindscenError, require_choice
from windscen.exports import decomp, pypsa, tables
from windscen.exports.dessem import export as dessem
from windscen.exports.newave import export as newave
from windscen.workspace import PathLike, Workspace, open_run

FORMATS: dict[str, Callable[..., list[Path]]] = {
    "newave": newave.write,
    "decomp": decomp.write,
    "dessem": dessem.write,
    "pypsa": pypsa.write,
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
    scenario: int | str | Sequence[int | str] | None = None,
    quantile: float | None = None,
    fleet_quantile: float | None = None,
    available: bool = False,
    hourly: str | xr.Dataset | None = None,
    ready: bool = False,
    mapping: PathLike | None = None,
    propose: bool = False,
    overwrite: bool = False,
    **options: Any,
) -> list[Path]:
    """Write a run as files for other programs. A keyword that does not apply to the format is refused.

    Parameters
    ----------
    workspace
        The workspace that holds the run.
    format
        `newave` (from a monthly run and a deck, or an `ftm` run), `decomp` (a monthly run), `dessem` (a short-term
        run), `pypsa` (a short-term, hourly, monthly or `reduce` run); or `csv`, `parquet` or `netcdf` (any run).
    run
        The run, or its name.
    out
        The file to write; for `newave` and `pypsa`, the folder.
    start
        For `decomp`, and `newave` from an `ftm` run: the study's first month, as "2026-01".
    months
        For `newave` from an `ftm` run: the length of the study and post-study [months]; 120 by default.
    deck
        For `newave`, `decomp` and `dessem`: an existing deck to build on. It is not changed.
    patamar
        For `decomp`, and `newave` from an `ftm` run: a `patamar.dat` to take the load-block factors from.
    scenarios
        For `decomp` without a deck: how many scenarios to write; 116 by default. For `dessem`: write this many of
        the run's first scenarios, a file each.
    scenario
        For `newave`, `dessem` and `pypsa`: write this scenario, counted from 0. `dessem` takes several, as a list or
        as "0,3,7" or "0-9", and writes a file each.
    quantile
        For `dessem` and `pypsa`: write each site's own quantile instead [0 to 1].
    fleet_quantile
        For `newave`, `dessem` and `pypsa`: write values whose total is this quantile of the fleet's [0 to 1].
        With none of the three, `newave` gets the mean, `dessem` each site's median, and `pypsa` scenario 0.
    available
        For the planning models and `pypsa`: write the power before cuts, where the run also has `delivered_mw`.
    hourly
        For `newave` from a monthly run: an hourly run, or its name, from which to write the load-block factors.
    ready
        For `newave`: write a whole deck. From an `ftm` run it has the switch on, and no fixed wind to count twice.
    mapping
        For `dessem`: a CSV table of `site`, `plant` and `share`, which says where each site's power goes in the deck.
    propose
        For `dessem`: write to `out` a mapping table proposed from names, to be checked, in place of the deck.
    overwrite
        Replace files that are already there.
    **options
        Passed on to the format's writer.

    Returns
    -------
    list of pathlib.Path
        The files written. For `decomp` it is the one file, without the `indices.csv` beside it.

    References
    ----------
    docs/guide/exports.md describes the planning models' files.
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
        "fleet_quantile": fleet_quantile,
        "hourly": hourly,
        "mapping": mapping,
        "overwrite": overwrite,
    }
    options |= {name: True for name, on in (("available", available), ("ready", ready), ("propose", propose)) if on}
    given = {name: value for name, value in options.items() if value is not None}
    if foreign := sorted(set(given) - set(inspect.signature(write).parameters)):
        raise WindscenError(f"--{foreign[0].replace('_', '-')} does not apply to {format}")
    return write(workspace, open_run(workspace, run), Path(out).expanduser(), **given)
