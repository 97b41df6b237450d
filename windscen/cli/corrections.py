"""Commands that put right what was stored."""

from pathlib import Path
from typing import Annotated

import typer

import windscen
from windscen.cli.shared import directory, option, workspace

app = typer.Typer()
sites_app = typer.Typer(no_args_is_help=True, help="Rename or remove a site, with its data.")
DryRun = Annotated[bool, option("--dry-run", help="Only say what would change.")]


@app.command()
def undo(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="The file, its copy in archive/, or the name that it had.")],
    dry_run: DryRun = False,
) -> None:
    """Take back an ingested file, and restore what it overwrote."""
    path = file if file.exists() or not (directory(context) / file).exists() else directory(context) / file
    print(windscen.undo(workspace(context), path, dry_run=dry_run))


@sites_app.command()
def rename(context: typer.Context, old: str, new: str, dry_run: DryRun = False) -> None:
    """Give a site another code, in every table."""
    print(windscen.rename_site(workspace(context), old, new, dry_run=dry_run))


@sites_app.command()
def remove(context: typer.Context, site: str, dry_run: DryRun = False) -> None:
    """Remove a site and its rows from every table."""
    print(windscen.remove_site(workspace(context), site, dry_run=dry_run))
