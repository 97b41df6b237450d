"""The command that starts a workspace from open data."""

from typing import Annotated

import typer

import windscen
from windscen.cli.shared import Scheduler, Workers, directory, given, option, workspace

app = typer.Typer()


@app.command()
def bootstrap(
    context: typer.Context,
    sites: Annotated[
        str | None, option(help="ONS codes, CEGs or names, as A,B.", show_default="the whole fleet")
    ] = None,
    start: Annotated[
        str | None, option("--from", help="The first day wanted.", show_default="1 January, three years ago")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Build Brazil's fleet from open data, up to its learnt power and its cuts. An empty folder becomes a workspace."""
    folder = directory(context).expanduser()
    is_empty = not folder.exists() or not any(folder.iterdir())
    summary = windscen.bootstrap(windscen.init(folder) if is_empty else workspace(context), **given(context))
    in_service = summary.isel(site=summary["end"].isnull().to_numpy())
    ended = summary.sizes["site"] - in_service.sizes["site"]
    size = f"{in_service.sizes['site']:,} in service, with {float(in_service['capacity_mw'].sum()):,.0f} MW"
    print(f"Sites: {size}" + (f"; {ended:,} whose code has ended" if ended else ""))
    for study in ("fit_power", "curtailment"):
        print(f"  {study.replace('_', '-')} run: {summary.attrs[study] or 'none; see the warning above'}")
    print(f"Open {summary.attrs['index']}")
