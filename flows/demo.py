"""The demo, as a flow over a workspace of synthetic data."""

import logging

from prefect import flow

from flows.daily import daily
from flows.recalibrate import recalibrate
from tasks.daily import write_report
from tasks.studies import export_run, run_study
from windscen import open_workspace
from windscen.demo.workspace import EARLIER_DAYS, EXPORTS, STUDIES
from windscen.reports.pages import write_index

log = logging.getLogger("windscen.flows")


@flow(name="windscen-demo")
def demo(workspace: str) -> list[str]:
    for issue in EARLIER_DAYS:
        run_study(workspace, "scenarios_short", {"issue": issue, "n": 250})
    summary = [*daily(workspace), *recalibrate(workspace)]
    for function, options in STUDIES:
        log.info("Making %s", options["name"])
        name = run_study(workspace, function, options)
        summary += [f"Run: {name}", f"  report: {write_report(workspace, name)}"]
    for format, run in EXPORTS.items():
        log.info("Exporting %s for %s", run, format)
        summary.append(f"Exported for {format}: {export_run(workspace, format, run, f'demo-{format}')}")
    return [*summary, "", f"All of this is synthetic data. Open {write_index(open_workspace(workspace))}"]
