"""The command that learns power from generation."""

from typing import Annotated

import typer

from windscen import methods
from windscen.cli.shared import PRINTED_SITES, By, Name, Scheduler, Seed, Sites, Workers, option, print_table, run_study

app = typer.Typer()


@app.command("fit-power")
def fit_power(
    context: typer.Context,
    method: Annotated[str, option(help=methods.POWER.choices)] = "auto",
    test_from: Annotated[str | None, option(help="Hold out the generation from this date on, and score on it.")] = None,
    seed: Seed = None,
    name: Name = None,
    sites: Sites = None,
    by: By = "site",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Learn each site's power from its reanalysis and its metered generation."""
    from windscen.reports.learnt_power import summary_table

    header, rows = summary_table(run_study(context, "fit_power")).plain()
    print_table(header, rows[:PRINTED_SITES])
    if len(rows) > PRINTED_SITES:
        print(f"  and {len(rows) - PRINTED_SITES:,} more in the report")
    if test_from is None:
        print("  These errors are of the fitted data. For those of later data, give --test-from DATE.")
