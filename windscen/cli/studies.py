"""Commands that compute something other than scenarios."""

import json
from typing import Annotated

import typer

from windscen.cli.shared import (
    By,
    FitFrom,
    FitTo,
    Name,
    Run,
    Scheduler,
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
    points: Annotated[int | None, option(help="Equally likely scenarios to keep.", show_default="8")] = None,
    partition: Annotated[str | None, option(help="Or cumulative probabilities, as 0,0.5,0.75,0.875,1.")] = None,
    with_history: Annotated[bool, option("--with-history", help="Let historical years be chosen too.")] = False,
    joint: Annotated[bool, option("--joint", help="One choice for all sites, on fleet power.")] = False,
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
    kept = reduced["deviation_kept"].to_numpy()
    print(f"  deviation kept: {kept.min():.1%} to {kept.max():.1%}")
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
    source: Annotated[str, option("--from", help="curves or generation.")] = "curves",
    fit_from: FitFrom = None,
    fit_to: FitTo = None,
    name: Name = None,
    sites: Sites = None,
    by: By = "site",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit monthly transfer functions from wind to power, for NEWAVE."""
    print_sites(run_study(context, "ftm"), {"intercept": 4, "slope": 4, "r2": 3})
