"""Wind and power scenarios for planning and running Brazil's power system.

The names in `__all__` are the public API; every other module is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from windscen.errors import WindscenError
    from windscen.exports.formats import export
    from windscen.intake.fetching import fetch
    from windscen.intake.holdings import status
    from windscen.intake.ingestion import from_tables, ingest, inspect
    from windscen.intake.refreshing import refresh
    from windscen.intake.tables import dump
    from windscen.reports.pages import report
    from windscen.studies.hourly.reduction import reduce
    from windscen.studies.hourly.scenarios import scenarios_hourly
    from windscen.studies.longterm.extension import extend
    from windscen.studies.longterm.guarantee import guarantee
    from windscen.studies.monthly.clustering import cluster
    from windscen.studies.monthly.ftm import ftm
    from windscen.studies.monthly.scenarios import scenarios_monthly
    from windscen.studies.short.backtest import backtest
    from windscen.studies.short.scenarios import scenarios_short
    from windscen.upkeep.checking import check
    from windscen.upkeep.pruning import prune
    from windscen.upkeep.rebuilding import rebuild
    from windscen.workspace import Workspace, init, open_run, open_workspace

# Imported on first use, so that `windscen --help` loads no numerical library.
_HOMES = {
    "errors": ["WindscenError"],
    "exports.formats": ["export"],
    "intake.holdings": ["status"],
    "intake.ingestion": ["from_tables", "ingest", "inspect"],
    "intake.tables": ["dump"],
    "reports.pages": ["report"],
    "studies.short.scenarios": ["scenarios_short"],
    "intake.fetching": ["fetch"],
    "intake.refreshing": ["refresh"],
    "studies.hourly.scenarios": ["scenarios_hourly"],
    "studies.hourly.reduction": ["reduce"],
    "studies.monthly.scenarios": ["scenarios_monthly"],
    "studies.monthly.ftm": ["ftm"],
    "studies.monthly.clustering": ["cluster"],
    "studies.longterm.extension": ["extend"],
    "studies.longterm.guarantee": ["guarantee"],
    "studies.short.backtest": ["backtest"],
    "upkeep.checking": ["check"],
    "upkeep.pruning": ["prune"],
    "upkeep.rebuilding": ["rebuild"],
    "workspace": ["Workspace", "init", "open_run", "open_workspace"],
}

__all__ = [
    "WindscenError",
    "Workspace",
    "backtest",
    "check",
    "cluster",
    "dump",
    "export",
    "extend",
    "fetch",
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
    "report",
    "scenarios_hourly",
    "scenarios_monthly",
    "scenarios_short",
    "status",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"windscen.{module}"), name)
    raise AttributeError(f"module 'windscen' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
