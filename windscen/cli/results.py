"""Commands that turn a run into a page or into files."""

from pathlib import Path
from typing import Annotated

import typer

import windscen
from windscen.cli.shared import Run, Scheduler, Workers, given, option, workspace

app = typer.Typer()


@app.command()
def report(
    context: typer.Context,
    run: Run,
    out: Annotated[Path | None, option(help="Where to write it.", show_default="reports/RUN.html")] = None,
    risk: Annotated[
        float | None, option(help="Short-term runs: the risk to size reserve for.", show_default="0.05")
    ] = None,
    language: Annotated[
        str | None, option(help="en for English, or pt for Brazilian Portuguese.", show_default="the workspace's")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Write a run's report as one interactive HTML page."""
    print(windscen.report(workspace(context), **given(context)))


@app.command()
def export(
    context: typer.Context,
    format: Annotated[str, typer.Argument(help="newave, decomp, dessem, pypsa, csv, parquet or netcdf.")],
    run: Run,
    out: Annotated[Path, typer.Argument(help="The file to write; for newave and pypsa, the folder.")],
    deck: Annotated[Path | None, option(help="An existing deck to build on. It is not changed.")] = None,
    scenario: Annotated[
        list[str] | None,
        option(metavar="K", help="This scenario, counted from 0. dessem: or several, as 0,3,7 or 0-9, a file each."),
    ] = None,
    quantile: Annotated[
        float | None, option(help="dessem, pypsa: or each site's own quantile.", show_default="0.5 for dessem")
    ] = None,
    fleet_quantile: Annotated[
        float | None, option(help="newave, dessem, pypsa: or values that add up to this quantile of the fleet.")
    ] = None,
    available: Annotated[
        bool, option("--available", help="Power before cuts, where the run also has it after.")
    ] = False,
    hourly: Annotated[
        str | None, option(metavar="RUN", help="newave: write the load-block factors too, from this hourly run.")
    ] = None,
    ready: Annotated[
        bool, option("--ready", help="newave: a whole deck; from an ftm run, switched on and with no fixed wind.")
    ] = False,
    start: Annotated[str | None, option(help="newave from ftm, decomp: the study's first month, as 2026-01.")] = None,
    months: Annotated[
        int | None, option(help="newave from ftm: months of study and post-study.", show_default="120")
    ] = None,
    patamar: Annotated[
        Path | None, option(help="newave from ftm, decomp: take load-block factors from this patamar.dat.")
    ] = None,
    scenarios: Annotated[
        int | None,
        option(help="decomp without --deck: how many. dessem: the first so many.", show_default="116 for decomp"),
    ] = None,
    mapping: Annotated[Path | None, option(help="dessem: a table of site, plant and share.")] = None,
    propose: Annotated[
        bool, option("--propose", help="dessem: write to OUT a mapping table proposed from names, to check.")
    ] = False,
    overwrite: Annotated[bool, option("--overwrite", help="Replace files that are already there.")] = False,
) -> None:
    """Write a run as files for other programs."""
    written = windscen.export(workspace(context), **given(context, "scenario"), scenario=scenario or None)
    if format == "newave" and deck:
        _print_wind_changes(deck.expanduser(), written)
    print(*written, sep="\n")


def _print_wind_changes(deck: Path, written: list[Path]) -> None:
    from windscen.exports.newave import sistema  # here, so that --help stays quick

    for path in written:
        if path.name.lower() == sistema.FILE:
            for line in sistema.old_beside_new(deck / path.name, path):
                print(line)
