"""Commands that draw scenarios."""

from typing import Annotated

import typer

from windscen import methods
from windscen.cli.curtailment import Curtailment, CurtailmentFactor
from windscen.cli.shared import (
    By,
    Count,
    FitFrom,
    FitTo,
    Horizon,
    Name,
    Power,
    Scheduler,
    Seed,
    Sites,
    Workers,
    option,
    run_study,
)

app = typer.Typer(help="Draw scenarios: short, hourly or monthly.", no_args_is_help=True)


@app.command()
def short(
    context: typer.Context,
    issue: Annotated[
        str | None, option(help="Date or time of the forecast's issue.", show_default="the latest")
    ] = None,
    horizon: Horizon = None,
    method: Annotated[str, option(help=methods.SHORT.choices)] = "auto",
    half_hourly: Annotated[bool, option("--half-hourly", help="Steps of 30 minutes.")] = False,
    curtailment: Curtailment = None,
    curtailment_factor: CurtailmentFactor = 1.0,
    n: Count = None,
    seed: Seed = None,
    name: Name = None,
    sites: Sites = None,
    by: By = "site",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Wind and power for the coming days, from a forecast."""
    run_study(context, "scenarios_short", mostly_large=True)


History = Annotated[str | None, option(help="Fit on this `extend` run, not on the reanalysis.")]


@app.command()
def hourly(
    context: typer.Context,
    method: Annotated[str, option(help=methods.HOURLY.choices)] = "persistent",
    follow: Annotated[
        str | None, option(help="A monthly run: each year takes the months and inflows of one of its scenarios.")
    ] = None,
    year: Annotated[
        int | None, option(help="With --follow: the calendar year to follow.", show_default="the first whole one")
    ] = None,
    adjust_to_mast: Annotated[
        bool, option("--adjust-to-mast", help="First match the history to observed wind, day by day.")
    ] = False,
    history: History = None,
    n: Count = None,
    seed: Seed = None,
    power: Power = "auto",
    curtailment: Curtailment = None,
    curtailment_factor: CurtailmentFactor = 1.0,
    name: Name = None,
    sites: Sites = None,
    by: By = "site",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Synthetic years of 8,760 hours, for expansion planning."""
    run_study(context, "scenarios_hourly", mostly_large=True)


@app.command()
def monthly(
    context: typer.Context,
    method: Annotated[str, option(help=methods.MONTHLY.choices)] = "par",
    months: Annotated[int, option(help="Months after the fitted period.")] = 60,
    fit_from: FitFrom = None,
    fit_to: FitTo = None,
    inflows: Annotated[str | None, option(help="Draw these posts' inflows too, as 169,266.")] = None,
    ftm: Annotated[str | None, option(help="The `ftm` run that gives power.", show_default="as --power says")] = None,
    history: History = None,
    factors: Annotated[int | None, option(help="dfm: number of factors.", show_default="5")] = None,
    order: Annotated[int, option(help="dfm: order of their autoregression.")] = 1,
    iterations: Annotated[int, option(help="dfm: Gibbs iterations per chain.")] = 17_000,
    chains: Annotated[int, option(help="dfm: number of chains.")] = 4,
    n: Count = None,
    seed: Seed = None,
    power: Power = "auto",
    curtailment: Curtailment = None,
    curtailment_factor: CurtailmentFactor = 1.0,
    name: Name = None,
    sites: Sites = None,
    by: By = "site",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Synthetic months, jointly with hydro inflows."""
    run = run_study(context, "scenarios_monthly")
    if "rmse" in run:
        model, climatology = run["rmse"].mean("site").to_numpy()
        print(f"  RMSE on the months held out: {model:.3f} m/s; climatology {climatology:.3f}")
