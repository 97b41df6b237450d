"""The `curtailment` command, and the flags by which other commands use its runs."""

from typing import Annotated

import typer

from windscen.cli.shared import By, Name, Scheduler, Sites, Workers, option, print_table, run_study

app = typer.Typer()
Curtailment = Annotated[str | None, option(help="Also give power after the cuts that this `curtailment` run models.")]
CurtailmentFactor = Annotated[float, option(help="What if the cuts were this many times as deep?")]
_PRINTED_SITES = 10


@app.command()
def curtailment(
    context: typer.Context,
    start: Annotated[str | None, option("--from", help="First day or month.", show_default="the first stored")] = None,
    end: Annotated[str | None, option("--to", help="Last day or month.", show_default="the last stored")] = None,
    name: Name = None,
    sites: Sites = None,
    by: By = "site",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """The energy that was cut, and a model of the cuts."""
    from windscen.reports.curtailment import headline, site_table
    from windscen.reports.language.translation import in_english

    run = run_study(context, "curtailment")
    header, rows = site_table(run).plain()
    print(f"  {in_english(headline(run))}")
    print_table(header, rows[:_PRINTED_SITES])
    if len(rows) > _PRINTED_SITES:
        print(f"  and {len(rows) - _PRINTED_SITES:,} more: windscen export csv {run.attrs['name']} FILE")
