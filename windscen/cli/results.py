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
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Write a run's report as one HTML page."""
    print(windscen.report(workspace(context), **given(context)))


@app.command()
def export(
    context: typer.Context,
    format: Annotated[str, typer.Argument(help="csv, parquet or netcdf.")],
    run: Run,
    out: Annotated[Path, typer.Argument(help="The file to write.")],
    overwrite: Annotated[bool, option("--overwrite", help="Replace files that are already there.")] = False,
) -> None:
    """Write a run as files for other programs."""
    print(*windscen.export(workspace(context), **given(context)), sep="\n")
