"""Commands that compute something other than scenarios."""

import json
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
    Run,
    Scheduler,
    Seed,
    Sites,
    Workers,
    option,
    print_sites,
    print_table,
    run_study,
)

app = typer.Typer()


@app.command()
def reduce(
    context: typer.Context,
    run: Run,
    method: Annotated[str, option(help=methods.REDUCE.choices)] = "q3aia",
    points: Annotated[int | None, option(help="Days to keep in each quarter.", show_default="8")] = None,
    partition: Annotated[str | None, option(help="q3aia: or probabilities, as 0,0.5,0.75,0.875,1.")] = None,
    with_history: Annotated[bool, option("--with-history", help="Let historical years be chosen too.")] = False,
    joint: Annotated[bool, option("--joint", help="q3aia: one choice for all sites, on fleet power.")] = False,
    risk: Annotated[float, option(help="The yearly probability that the full run should resolve.")] = 0.05,
    precision: Annotated[float, option(help="To within this share of itself.")] = 0.2,
    name: Name = None,
    sites: Sites = None,
    by: By = "site",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Reduce an hourly run to a few weighted scenarios per quarter."""
    reduced = run_study(context, "reduce")
    for line in methods.REDUCE.choose(method).summary(reduced):
        print(f"  {line}")
    print(f"  scenarios needed for a risk of {100 * risk:g}%: {reduced.attrs['scenarios_needed']:,}")


@app.command()
def cluster(
    context: typer.Context,
    clusters: Annotated[
        str | None, option(help="How many per submarket, as 3 or NE=3,S=2.", show_default="as suggested")
    ] = None,
    refit: Annotated[
        bool, option("--refit", help="Group afresh, in place of adding new farms to the last result.")
    ] = False,
    name: Name = None,
    sites: Sites = None,
    by: By = "site",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Group farms into equivalent farms by wind regime, for --by cluster."""
    run = run_study(context, "cluster")
    groups = run[["cluster"]].to_dataframe().groupby("cluster")["capacity_mw"]
    print_table(["cluster", "farms", "MW"], [[label, len(own), f"{own.sum():,.1f}"] for label, own in groups])
    suggested = (f"{market or 'all'}={own['suggested']}" for market, own in json.loads(run.attrs["suggested"]).items())
    print(f"  suggested: {', '.join(suggested)}")


@app.command()
def ftm(
    context: typer.Context,
    source: Annotated[str, option("--from", help=methods.FTM.choices)] = "curves",
    fit_from: FitFrom = None,
    fit_to: FitTo = None,
    power: Power = "auto",
    name: Name = None,
    sites: Sites = None,
    by: By = "site",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit monthly transfer functions from wind to power, for NEWAVE."""
    print_sites(run_study(context, "ftm"), {"intercept": 4, "slope": 4, "r2": 3})


@app.command()
def extend(
    context: typer.Context,
    method: Annotated[str, option(help=methods.EXTEND.choices)] = "lagged",
    test_from: Annotated[str | None, option(help="Hold out the measurements from this date on.")] = None,
    test_to: Annotated[str | None, option(help="Hold out the measurements up to this date.")] = None,
    references: Annotated[
        str | None, option(help="Sources or other sites to choose from, as A,B.", show_default="all its sources")
    ] = None,
    min_coverage: Annotated[float, option(help="Share of an hour, day or month that must be measured.")] = 0.8,
    align: Annotated[bool, option("--align", help="Move the mast's clock to match the reference's.")] = False,
    seed: Seed = None,
    name: Name = None,
    sites: Sites = None,
    by: By = "site",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Extend a short mast record into a long-term history."""
    run = run_study(context, "extend")
    scores = run["r2"].sel(model=run["site_method"].load(), sample="out").drop_vars("model")
    columns = scores.assign_coords(step=[f"R² {step}" for step in scores["step"].to_numpy()]).to_dataset("step")
    print("  out of sample:")
    print_sites(columns.assign_attrs(run.attrs), dict.fromkeys(map(str, columns.data_vars), 3))


@app.command()
def guarantee(
    context: typer.Context,
    run: Run,
    wake: Annotated[float, option(help="Wake losses, as a share: 0.07 is 7%.")] = 0.0,
    other_losses: Annotated[float, option(help="Other losses before P90, as a share.")] = 0.0,
    teif: Annotated[float, option(help="Forced unavailability, as a share.")] = 0.0,
    ip: Annotated[float, option(help="Scheduled unavailability, as a share.")] = 0.0,
    electrical_losses: Annotated[float, option(help="Own use and losses up to the connection, as a share.")] = 0.0,
    losses_mwh: Annotated[float, option(help="Or the same in MWh a year.")] = 0.0,
    air_density: Annotated[
        float | None, option(help="In kg/m³.", show_default="from the mast or the reanalysis")
    ] = None,
    measurement_uncertainty: Annotated[float, option(help="Of the wind speed, as a share.")] = 0.02,
    power_uncertainty: Annotated[
        float | None, option(help="Of the power model's energy, as a share.", show_default="by the kind of model")
    ] = None,
    residuals: Annotated[
        bool, option("--residuals/--no-residuals", help="Without them: the paper's plain regression.")
    ] = True,
    certified: Annotated[float | None, option(help="A certified guarantee to compare, in average MW.")] = None,
    power: Power = "auto",
    curtailment: Curtailment = None,
    curtailment_factor: CurtailmentFactor = 1.0,
    name: Name = None,
    sites: Sites = None,
    by: By = "site",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """P50 to P99 and the physical guarantee, from an extend or an hourly run."""
    columns = ["p50_mw", "p90_mw", "guarantee_mw", "p90_uncertain_mw", "guarantee_uncertain_mw"]
    if curtailment is not None:
        columns += ["p50_curtailed_mw", "p90_curtailed_mw"]
    levels = run_study(context, "guarantee")
    print("  in average MW:")
    print_sites(levels, dict.fromkeys(columns, 2))


@app.command()
def backtest(
    context: typer.Context,
    start: Annotated[str, option("--from", help="Date or time of the first issue.")],
    end: Annotated[str, option("--to", help="Date or time of the last issue.")],
    horizon: Horizon = None,
    method: Annotated[str, option(help=methods.SHORT.choices)] = "auto",
    variable: Annotated[str | None, option(help="power or wind.", show_default="power, if observed")] = None,
    refit_every: Annotated[int, option(help="Fit again at least once in this many issues.")] = 32,
    n: Count = None,
    seed: Seed = None,
    name: Name = None,
    sites: Sites = None,
    by: By = "site",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Replay past forecasts with only what was known then, and score the scenarios."""
    from windscen.reports.backtest import crps_table

    print_table(*crps_table(run_study(context, "backtest"), "sites").plain())
