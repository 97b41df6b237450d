"""The demo, as a flow over a workspace of synthetic data."""

from prefect import flow

from flows.daily import daily
from windscen import open_workspace
from windscen.reports.pages import write_index


@flow(name="windscen-demo")
def demo(workspace: str) -> list[str]:
    summary = daily(workspace)
    return [*summary, "", f"All of this is synthetic data. Open {write_index(open_workspace(workspace))}"]
