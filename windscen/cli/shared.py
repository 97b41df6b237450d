"""Options and printing that several commands share. Nothing heavy is imported here."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import windscen
from windscen.cli import worker_template
from windscen.errors import some

if TYPE_CHECKING:
    import xarray as xr

    from windscen.workspace import Workspace


def option(*names: str, help: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, **more)


Name = Annotated[str | None, option(help="Name of the run; by default one made from its inputs.")]
Sites = Annotated[str | None, option(help="Only these sites, as A,B.")]
By = Annotated[str, option(help="Work by site or by cluster.")]
Workers = Annotated[int | None, option(help="Start this many local Dask workers.")]
Scheduler = Annotated[str | None, option(help="Join the Dask cluster at this address.")]
Count = Annotated[int | None, option("-n", help="Number of scenarios.", show_default="2000")]
Seed = Annotated[int | None, option(help="The same seed gives the same numbers.", show_default="0")]
Horizon = Annotated[int | None, option(help="Hours from the issue, up to 240.", show_default="72")]
FitFrom = Annotated[str | None, option(help="First month to fit on, as 2000-01.")]
FitTo = Annotated[str | None, option(help="Last month to fit on.")]
Power = Annotated[str, option(help="auto (each site's latest fit-power run, else its curve), curve, or a run.")]
Run = Annotated[str, typer.Argument(help="Name of a run, as `status` lists it; or latest, the newest forecast's.")]
_MAIN = ("capacity_factor", "wind_speed", "power_mw", "selected", "slope_mw", "cluster", "guarantee_mw", "lost_mwh")
PRINTED_SITES = 20
OWN_PROCESS = "own process"  # the context's object, unless another program runs the command inside itself
_AXES = {"time": "step", "issue_time": "issue"}


def directory(context: typer.Context) -> Path:
    return context.find_root().params["directory"] or Path()


def workspace(context: typer.Context) -> "Workspace":
    return windscen.open_workspace(directory(context))


def given(context: typer.Context, *besides: str) -> dict[str, Any]:
    """The command's flags as keywords for the library call of the same name."""
    return {name: value for name, value in context.params.items() if name not in besides}


def print_run(space: "Workspace", run: "xr.Dataset") -> None:
    main = max(run.data_vars.values(), key=lambda variable: (variable.name in _MAIN, variable.size))
    shape = " × ".join(f"{size:,} {_AXES.get(str(dim), dim)}{'s' * (size != 1)}" for dim, size in main.sizes.items())
    print(f"{run.attrs['name']}: {run.attrs['kind']} run, method {run.attrs['method']}, {shape}")
    for origin, sites in json.loads(run.attrs.get("power_sources", "{}")).items():
        print(f"  power from {origin}: {some(sites)}")
    print(f"  stored at {space.runs.location(run.attrs['name'])}")
    print(f"  to see it: windscen report {run.attrs['name']}")


def run_study(context: typer.Context, function: str, *, mostly_large: bool = False) -> "xr.Dataset":
    """A study that is `mostly_large` is likely to start workers without being asked to."""
    wants_workers = context.params.get("workers") or (mostly_large and not context.params.get("scheduler"))
    if wants_workers and context.obj == OWN_PROCESS:
        worker_template.start()
    space = workspace(context)
    run = getattr(windscen, function)(space, **given(context))
    print_run(space, run)
    return run


def print_table(header: list[str], rows: list[list[Any]]) -> None:
    cells = [header, *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def print_sites(run: "xr.Dataset", digits: dict[str, int]) -> None:
    """The first sites' values of a few variables."""
    table = run[list(digits)].to_dataframe()[:PRINTED_SITES]
    rows = [[site, *(f"{row[name]:,.{places}f}" for name, places in digits.items())] for site, row in table.iterrows()]
    print_table(["site", *digits], rows)
    if run.sizes["site"] > PRINTED_SITES:
        print(f"  and {run.sizes['site'] - PRINTED_SITES:,} more: windscen export csv {run.attrs['name']} FILE")
