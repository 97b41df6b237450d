"""Commands that draw scenarios."""

from typing import Annotated

import typer

from windscen.cli.shared import By, Count, Horizon, Name, Scheduler, Seed, Sites, Workers, option, run_study

app = typer.Typer(help="Draw scenarios: short, hourly or monthly.", no_args_is_help=True)


@app.command()
def short(
    context: typer.Context,
    issue: Annotated[
        str | None, option(help="Date or time of the forecast's issue.", show_default="the latest")
    ] = None,
    horizon: Horizon = None,
    method: Annotated[str, option(help="auto or paper.")] = "auto",
    half_hourly: Annotated[bool, option("--half-hourly", help="Steps of 30 minutes.")] = False,
    n: Count = None,
    seed: Seed = None,
    name: Name = None,
    sites: Sites = None,
    by: By = "site",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Wind and power for the coming days, from a forecast."""
    run_study(context, "scenarios_short")


History = Annotated[str | None, option(help="Fit on this `extend` run, not on the reanalysis.")]


@app.command()
def hourly(
    context: typer.Context,
    method: Annotated[str, option(help="persistent or paper.")] = "persistent",
    adjust_to_mast: Annotated[
        bool, option("--adjust-to-mast", help="First match the history to observed wind, day by day.")
    ] = False,
    history: History = None,
    n: Count = None,
    seed: Seed = None,
    name: Name = None,
    sites: Sites = None,
    by: By = "site",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Synthetic years of 8,760 hours, for expansion planning."""
    run_study(context, "scenarios_hourly")
