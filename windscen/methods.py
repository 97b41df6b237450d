"""Every product's methods, a line each. The first of a table is its default.

A line names the module that holds the method, as its `METHOD`. Modules are imported on first use, so that
commands and settings can list the names without loading any numerical library.
"""

import importlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

from windscen.errors import require_choice

if TYPE_CHECKING:
    from windscen.studies.hourly.method import HourlyMethod, ReductionMethod
    from windscen.studies.longterm.method import ExtensionMethod
    from windscen.studies.monthly.method import MonthlyMethod, TransferSource
    from windscen.studies.power.method import PowerMethod
    from windscen.studies.short.method import ShortMethod


@dataclass(frozen=True, kw_only=True)
class Method:
    """What every method says of itself. Each product adds the functions that it calls."""

    name: str
    revision: int  # raise it whenever the same inputs and seed would give other numbers
    about: str  # a sentence or two for the report
    warning: str = ""  # shown at the top of the report
    builds_on: tuple["Method", ...] = ()  # other methods whose numbers it may hand on

    @property
    def revisions(self) -> dict[str, int]:
        inherited = {name: revision for other in self.builds_on for name, revision in other.revisions.items()}
        return inherited | {self.name: self.revision}


M = TypeVar("M", bound=Method, covariant=True)


@dataclass(frozen=True)
class MethodTable(Generic[M]):
    modules: dict[str, str]

    @property
    def choices(self) -> str:
        """The names as a command's help lists them."""
        *others, last = self.modules
        return f"{', '.join(others)} or {last}." if others else f"{last}."

    def choose(self, name: str, flag: str = "method") -> M:
        require_choice(flag, name, self.modules)
        return importlib.import_module(self.modules[name]).METHOD


SHORT: "MethodTable[ShortMethod]" = MethodTable(
    {
        "auto": "windscen.studies.short.methods.auto",
        "paper": "windscen.studies.short.methods.paper",
        "calibrated": "windscen.studies.short.methods.calibrated",
        "boosted": "windscen.studies.short.methods.boosted",
        "borrowed": "windscen.studies.short.methods.borrowed",
    }
)
HOURLY: "MethodTable[HourlyMethod]" = MethodTable(
    {
        "persistent": "windscen.studies.hourly.methods.persistent",
        "paper": "windscen.studies.hourly.methods.paper",
    }
)
REDUCE: "MethodTable[ReductionMethod]" = MethodTable(
    {
        "q3aia": "windscen.studies.hourly.methods.q3aia",
        "fleet": "windscen.studies.hourly.methods.fleet",
    }
)
MONTHLY: "MethodTable[MonthlyMethod]" = MethodTable(
    {
        "par": "windscen.studies.monthly.methods.par",
        "dfm": "windscen.studies.monthly.methods.dfm",
        "newave": "windscen.studies.monthly.methods.newave",
    }
)
FTM: "MethodTable[TransferSource]" = MethodTable(
    {
        "curves": "windscen.studies.monthly.methods.curves",
        "generation": "windscen.studies.monthly.methods.generation",
    }
)
EXTEND: "MethodTable[ExtensionMethod]" = MethodTable(
    {
        "lagged": "windscen.studies.longterm.methods.lagged",
        "paper": "windscen.studies.longterm.methods.paper",
        "line": "windscen.studies.longterm.methods.line",
        "sectors": "windscen.studies.longterm.methods.sectors",
        "variance-ratio": "windscen.studies.longterm.methods.variance_ratio",
    }
)
POWER: "MethodTable[PowerMethod]" = MethodTable(
    {
        "auto": "windscen.studies.power.methods.auto",
        "logistic": "windscen.studies.power.methods.logistic",
    }
)

BY_KIND: dict[str, MethodTable[Method]] = {
    "short": SHORT,
    "backtest": SHORT,
    "hourly": HOURLY,
    "reduce": REDUCE,
    "fit-power": POWER,
    "monthly": MONTHLY,
    "ftm": FTM,
    "extend": EXTEND,
}


def methods_of(kind: str, label: str) -> list[Method]:
    """The methods behind a stored run. Its label joins their names with "+" where its sites took different ones."""
    table = BY_KIND.get(kind, MethodTable({}))
    return [table.choose(name) for name in label.split("+") if name in table.modules]
