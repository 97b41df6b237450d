"""Commands that make a workspace, fill it, and show what it holds."""

import json
import logging
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import windscen
from windscen.cli.corrections import DryRun
from windscen.cli.shared import Sites, directory, given, option, print_table, workspace

app = typer.Typer()
log = logging.getLogger(__name__)

_TABLES = "sites, reanalysis, observations, forecasts, curves, monthly or inflows"
Site = Annotated[str | None, option(help="The site of a file that names none; or the one site to take from it.")]
Zone = Annotated[str | None, option(help="Zone of stamps that carry none: UTC, UTC-3, America/Sao_Paulo.")]
Height = Annotated[float | None, option(help="Height of the wind in metres; or the one level to take.")]
Column = Annotated[str | None, option(help="The column to read, where there are several.")]
Source = Annotated[str | None, option(help="Name to keep a reanalysis source apart under.")]
Unit = Annotated[str | None, option(help="m/s, km/h, knots, mph, MW, kW or W, where the file does not say.")]
Decimal = Annotated[str | None, option(help="The decimal mark, . or , where numbers leave a doubt.")]
DateOrder = Annotated[str | None, option(help="dmy or mdy, where dates leave a doubt.")]
Issue = Annotated[str | None, option(help="Issue time of a forecast file that has none.")]


@app.command()
def init(context: typer.Context, folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path()) -> None:
    """Make a workspace."""
    space = windscen.init(directory(context) / folder)
    print(f"Workspace ready at {space.path}")
    print("Next: `windscen ingest sites FILE`, or drop files in inbox/ and `windscen run daily`.")


@app.command()
def ingest(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(help=f"{_TABLES}; or sintegre.")],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    site: Site = None,
    timezone: Zone = None,
    height: Height = None,
    column: Column = None,
    source: Source = None,
    unit: Unit = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    issue: Issue = None,
    replace: Annotated[
        bool, option("--replace", help="Remove the stored rows that the files lack, in their issues or period.")
    ] = False,
    dry_run: DryRun = False,
) -> None:
    """Store files. The format is found from the content; if one file fails, nothing is stored."""
    for receipt in windscen.ingest(workspace(context), kind, *files, **given(context, "kind", "files")):
        print(receipt)
    if dry_run:
        print("This was a dry run, so nothing was stored.")


@app.command()
def inspect(
    context: typer.Context,
    file: Path,
    kind: Annotated[str | None, option(help="The table to read it as.")] = None,
    site: Site = None,
    timezone: Zone = None,
    height: Height = None,
    column: Column = None,
    source: Source = None,
    unit: Unit = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    issue: Issue = None,
) -> None:
    """Show how a file or deck would be read, storing nothing."""
    space = workspace(context) if (directory(context) / "windscen.toml").exists() else None
    receipt = windscen.inspect(file, workspace=space, **given(context, "file"))
    print(receipt)
    if receipt.members:
        print_table(["member", "shape", "understood as"], [list(member) for member in receipt.members])
    for warning in receipt.warnings:
        log.warning("%s", warning)


@app.command()
def fetch(
    context: typer.Context,
    feed: Annotated[
        str,
        typer.Argument(
            help="sintegre, open-meteo, capacity-factor, constrained-off, constrained-off-detail, programming, "
            "membership or siga"
        ),
    ],
    start: Annotated[str | None, option("--from", help="The first day.", show_default="the last")] = None,
    end: Annotated[str | None, option("--to", help="The last day.", show_default="today")] = None,
    sites: Sites = None,
) -> None:
    """Download forecasts, ONS's open data or ANEEL's register, and store them."""
    for receipt in windscen.fetch(workspace(context), **given(context)):
        print(receipt)


@app.command()
def refresh(
    context: typer.Context,
    source: Annotated[
        str | None, option(help="nasa_power, open_meteo, merra2 or era5.", show_default="nasa_power")
    ] = None,
    start: Annotated[str | None, option("--from", help="The first day wanted.", show_default="2001-01-01")] = None,
    end: Annotated[str | None, option("--to", help="The last day wanted.", show_default="the newest")] = None,
    sites: Sites = None,
) -> None:
    """Bring reanalysis up to date, fetching only what is missing or provisional."""
    print(*windscen.refresh(workspace(context), **given(context)), sep="\n")


@app.command()
def dump(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(help=_TABLES)],
    site: Annotated[str | None, option(help="Only this site, or this inflow post.")] = None,
    height: Annotated[float | None, option(help="This wind level, not the highest.")] = None,
    source: Annotated[str | None, option(help="This reanalysis source, not the preferred one.")] = None,
) -> None:
    """Print a stored table as CSV."""
    from windscen.exports.tables import csv_text
    from windscen.intake.tables import scan_table

    for number, rows in enumerate(scan_table(workspace(context), kind, site, height, source)):
        sys.stdout.buffer.write(csv_text(rows, header=number == 0).encode())


@app.command()
def status(
    context: typer.Context,
    as_json: Annotated[bool, option("--json", help="For monitoring: exits 1 when there is a problem.")] = False,
) -> None:
    """Show holdings, gaps, freshness and runs."""
    state = windscen.status(workspace(context))
    if as_json:
        print(json.dumps(state, indent=2))
        raise typer.Exit(0 if state["healthy"] else 1)
    _print_status(state)


def _print_status(state: dict[str, Any]) -> None:
    print(
        f"Workspace {state['workspace']}{' (synthetic data)' if state['synthetic'] else ''}\nStore {state['store']}\n"
    )
    if state["tables"]:
        rows = [
            [name.replace("_", " "), held["sites"], f"{held['rows']:,}", held["first"] or "", held["last"] or ""]
            for name, held in state["tables"].items()
        ]
        print("Holdings (forecasts by issue time)")
        print_table(["table", "sites", "rows", "from", "to"], rows)
    else:
        print("No data yet; start with `windscen ingest sites FILE`.")
    if runs := state["runs"]:
        print(f"\nRuns{f' (the last 20 of {len(runs):,}; --json lists all)' if len(runs) > 20 else ''}")
        print_table(["name", "kind", "method", "made"], [list(run.values()) for run in runs[-20:]])
    titles = {
        "gaps": "Gaps",
        "unfinished_runs": "Unfinished runs (repeat the command to resume)",
        "inbox": "Waiting in inbox/",
        "rejected": "Set aside in rejected/",
        "problems": "Problems",
    }
    for key, title in titles.items():
        if lines := state[key]:
            print(f"\n{title}", *(f"  {line}" for line in lines[:12]), sep="\n")
            if len(lines) > 12:
                print(f"  and {len(lines) - 12} more; --json lists all")
