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
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Write a run's report as one HTML page."""
    print(windscen.report(workspace(context), **given(context)))


@app.command()
def export(
    context: typer.Context,
    format: Annotated[str, typer.Argument(help="newave, decomp, dessem, csv, parquet or netcdf.")],
    run: Run,
    out: Annotated[Path, typer.Argument(help="The file to write; for newave, the folder.")],
    start: Annotated[str | None, option(help="newave, decomp: the study's first month, as 2026-01.")] = None,
    months: Annotated[int | None, option(help="newave: months of study and post-study.", show_default="120")] = None,
    deck: Annotated[Path | None, option(help="An existing deck to build on. It is not changed.")] = None,
    patamar: Annotated[
        Path | None, option(help="newave, decomp: take load-block factors from this patamar.dat.")
    ] = None,
    scenarios: Annotated[int | None, option(help="decomp without --deck: how many.", show_default="116")] = None,
    scenario: Annotated[int | None, option(help="dessem: this scenario, counted from 0.")] = None,
    quantile: Annotated[float | None, option(help="dessem: or this quantile.", show_default="0.5")] = None,
    overwrite: Annotated[bool, option("--overwrite", help="Replace files that are already there.")] = False,
) -> None:
    """Write a run as files for other programs."""
    print(*windscen.export(workspace(context), **given(context)), sep="\n")
