# The public API. lazy-loader reads this file, so a new name needs only its import and its place in `__all__`.

from .bootstrapping.steps import bootstrap
from .errors import WindscenError
from .exports.formats import export
from .intake.corrections.commands import remove_site, rename_site, undo
from .intake.fetching import fetch
from .intake.loading import from_tables, ingest, inspect
from .intake.refreshing import refresh
from .intake.tables import dump
from .reports.pages import report
from .studies.hourly.reduction import reduce
from .studies.hourly.scenarios import scenarios_hourly
from .studies.longterm.extension import extend
from .studies.longterm.guarantee import guarantee
from .studies.monthly.clustering import cluster
from .studies.monthly.ftm import ftm
from .studies.monthly.scenarios import scenarios_monthly
from .studies.power.curtailment import curtailment
from .studies.power.fit_power import fit_power
from .studies.short.backtest import backtest
from .studies.short.scenarios import scenarios_short
from .upkeep.backups import backup
from .upkeep.checking import check
from .upkeep.pruning import prune
from .upkeep.rebuilding import rebuild
from .upkeep.restoring import restore
from .upkeep.status import status
from .workspace import Workspace, init, open_run, open_workspace

__version__: str

__all__ = [
    "WindscenError",
    "Workspace",
    "backtest",
    "backup",
    "bootstrap",
    "check",
    "cluster",
    "curtailment",
    "dump",
    "export",
    "extend",
    "fetch",
    "fit_power",
    "from_tables",
    "ftm",
    "guarantee",
    "ingest",
    "init",
    "inspect",
    "open_run",
    "open_workspace",
    "prune",
    "rebuild",
    "reduce",
    "refresh",
    "remove_site",
    "rename_site",
    "report",
    "restore",
    "scenarios_hourly",
    "scenarios_monthly",
    "scenarios_short",
    "status",
    "undo",
]
