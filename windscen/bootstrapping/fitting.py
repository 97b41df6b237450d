"""The two studies that a fleet starts with, and their reports."""

import logging
from dataclasses import dataclass, field

import xarray as xr

import windscen
from windscen.errors import PassingError, WindscenError
from windscen.intake.refreshing import placed_sites
from windscen.reports.pages import report_path, write_index
from windscen.workspace import Workspace

log = logging.getLogger(__name__)


@dataclass
class Fits:
    runs: dict[str, xr.Dataset] = field(default_factory=dict)  # by the function's name
    failures: dict[str, str] = field(default_factory=dict)


def _sites_to_fit(workspace: Workspace, sites: list[str] | None) -> list[str]:
    """Ended codes have accounts of their cuts, but no future to fit power for."""
    with workspace.store.reading() as snapshot:
        return sites or [place.code for place in placed_sites(snapshot, workspace.settings, None, quiet=True)]


def fit_fleet(
    workspace: Workspace, sites: list[str] | None, workers: int | None = None, scheduler: str | None = None
) -> Fits:
    """A study that no site has the data for does not stop the other. One whose inputs are unchanged costs nothing."""
    fits = Fits()
    for study in ("fit_power", "curtailment"):
        log.info("Running %s", study.replace("_", "-"))
        try:
            chosen = _sites_to_fit(workspace, sites) if study == "fit_power" else sites
            run = getattr(windscen, study)(workspace, sites=chosen, workers=workers, scheduler=scheduler)
        except PassingError:
            raise
        except WindscenError as fault:
            fits.failures[study] = str(fault)
            log.warning("no %s run: %s", study.replace("_", "-"), fault)
            continue
        fits.runs[study] = run
        if not report_path(workspace, run.attrs["name"]).exists():
            windscen.report(workspace, run, workers=workers, scheduler=scheduler)
    write_index(workspace)
    return fits
