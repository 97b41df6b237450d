"""Commands that look after a workspace."""

from typing import Annotated

import typer

import windscen
from windscen.cli.shared import given, option, print_table, workspace

app = typer.Typer()


@app.command()
def check(context: typer.Context) -> None:
    """Verify every stored chunk and archived file. Exits 1 if any is missing or damaged."""
    faults = windscen.check(workspace(context))
    print(*faults or ["Every stored chunk and archived file is whole."], sep="\n")
    raise typer.Exit(1 if faults else 0)


@app.command()
def rebuild(
    context: typer.Context,
    force: Annotated[bool, option("--force", help="Go on even if the archive gives back less than is stored.")] = False,
) -> None:
    """Rebuild the input tables from archive/."""
    rows = windscen.rebuild(workspace(context), force=force)
    print("Rebuilt from archive/:")
    print_table(["table", "rows"], [[table.replace("_", " "), f"{count:,}"] for table, count in rows.items()])


@app.command()
def prune(
    context: typer.Context,
    runs: Annotated[list[str] | None, typer.Argument(metavar="[RUN]...", help="Remove just these.")] = None,
    days: Annotated[
        float | None, option(help="Remove runs this old that have default names.", show_default="retention.days")
    ] = None,
    kind: Annotated[str | None, option(help="Only this kind of run.", show_default="short, with --days")] = None,
    dry_run: Annotated[bool, option("--dry-run", help="Only list what would go.")] = False,
) -> None:
    """Remove old runs and their reports."""
    names = windscen.prune(workspace(context), *runs or (), **given(context, "runs"))
    lines = [f"{'Would remove' if dry_run else 'Removed'} {name}" for name in names]
    print(*lines or ["No run is due for removal."], sep="\n")
