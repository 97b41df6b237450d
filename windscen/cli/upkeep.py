"""Commands that look after a workspace."""

from typing import Annotated

import typer

import windscen
from windscen.cli.shared import directory, given, option, print_table, workspace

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


Place = Annotated[str, typer.Argument(help="A folder, or a URL such as s3://bucket/backups.")]


@app.command()
def backup(
    context: typer.Context,
    destination: Place,
    verify_all: Annotated[bool, option("--verify-all", help="Also read back what earlier backups copied.")] = False,
) -> None:
    """Back up the settings, archive, tables and runs. Only what is new is copied, and flows may run meanwhile."""
    print(f"Backup {windscen.backup(workspace(context), **given(context))} is complete and verified.")


@app.command()
def restore(
    context: typer.Context,
    source: Place,
    name: Annotated[str | None, option(help="The backup to take.", show_default="the newest")] = None,
) -> None:
    """Bring this workspace, or an empty folder, back to a backup. Later files are set aside, not deleted."""
    print(f"Restored {windscen.restore(source, directory(context), name=name).path}")
