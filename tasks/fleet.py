"""Tasks that keep a fleet's studies current."""

from tasks.policy import step
from windscen import open_workspace
from windscen.bootstrapping.fitting import fit_fleet


@step
def refit_fleet(workspace: str) -> tuple[list[str], list[str]]:
    """The runs' names, and why any study has none."""
    opened = open_workspace(workspace)
    fits = fit_fleet(opened, opened.settings.refresh.sites or None)
    return [run.attrs["name"] for run in fits.runs.values()], list(fits.failures.values())
