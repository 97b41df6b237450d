"""Commands that compute something other than scenarios."""

from typing import Annotated

import typer

from windscen.cli.shared import By, Name, Run, Scheduler, Sites, Workers, option, run_study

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
