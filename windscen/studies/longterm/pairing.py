"""Setting a mast's hours beside a reference's, and choosing the reference."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from windscen.errors import CannotFit
from windscen.inputs.fleet import Site, Unit
from windscen.inputs.history import Hourly, Reanalysis, hour_number
from windscen.inputs.months import local_hours
from windscen.models.longterm import mcp
from windscen.store.tables.snapshot import Snapshot
from windscen.studies.longterm.method import ExtensionMethod

MIN_DAYS = 30  # fewer hold too few spells of weather to fit on


@dataclass(frozen=True)
class Candidate:
    """A reference: a source of reanalysis, at the unit's own sites or at another node."""

    label: str
    history: Reanalysis
    unit: Unit

    def load(self, zone: tzinfo) -> tuple[int, mcp.Reference]:
        speed, _ = self.history.speed(self.unit)
        count, vane = len(speed.values), self.history.site_direction(self.unit.members[0])
        hours = local_hours(speed.first_hour, count, zone)
        hour, month = hours.local.hour.to_numpy(), (hours.months.month.to_numpy() - 1)[hours.month]
        direction = vane.between(speed.first_hour, count) if vane else None
        return speed.first_hour, mcp.Reference(
            speed.values, direction, hour, month, mcp.periodogram_peaks(speed.values)
        )


@dataclass(frozen=True)
class HeldOut:
    """The measurements kept for the test, in UTC. With neither end, there are none."""

    start: pd.Timestamp | None
    end: pd.Timestamp | None  # the first moment after them

    @property
    def is_asked_for(self) -> bool:
        return self.start is not None or self.end is not None

    def holds(self, hours: np.ndarray) -> np.ndarray:
        inside = np.full(len(hours), self.is_asked_for)
        if self.start is not None:
            inside &= hours >= hour_number(self.start)
        if self.end is not None:
            inside &= hours < hour_number(self.end)
        return inside


@dataclass(frozen=True, kw_only=True)
class ExtensionTask:
    snapshot: Snapshot
    zone: tzinfo
    method: ExtensionMethod
    yardsticks: list[ExtensionMethod]  # every method is scored at every site
    held_out: HeldOut
    min_coverage: float
    align: bool
    shear_exponent: float
    seed: int


@dataclass(frozen=True)
class Paired:
    """The mast's hours that a reference also has, as rows of that reference."""

    first_hour: int
    reference: mcp.Reference
    rows: np.ndarray
    measured: np.ndarray
    trains: np.ndarray

    @classmethod
    def of(cls, first_hour: int, reference: mcp.Reference, mast: Hourly, held_out: HeldOut) -> "Paired":
        measured = mast.between(first_hour, len(reference.speed))
        rows = np.flatnonzero(np.isfinite(measured + reference.speed))
        trains = ~held_out.holds(rows + first_hour)
        return cls(first_hour, reference, rows, measured[rows].astype(float), trains)

    @property
    def training(self) -> tuple[mcp.Reference, np.ndarray, np.ndarray]:
        return self.reference, self.rows[self.trains], self.measured[self.trains]

    @property
    def is_enough(self) -> bool:
        return (
            self.trains.sum() >= 24 * MIN_DAYS
            and self.measured[self.trains].std() > 0 < self.reference.speed[self.rows].std()
        )

    def held_out_error(self, method: ExtensionMethod) -> pd.Series:
        reference, rows, measured = self.training
        return pd.Series(
            (mcp.cross_validated(reference, rows, measured, method.form) - measured) ** 2, rows + self.first_hour
        )


@dataclass(frozen=True)
class Ranked:
    reference: str
    rmse: float  # cross-validated [m/s]
    years: float


def choose(candidates: list[Candidate], mast: Hourly, task: ExtensionTask) -> tuple[Candidate, Paired, list[Ranked]]:
    """The reference with the least held-out error on shared hours, unless it is under half as long as another."""
    pairs = [(one, Paired.of(*one.load(task.zone), mast, task.held_out)) for one in candidates]
    if not (usable := [(one, paired) for one, paired in pairs if paired.is_enough]):
        days = max(paired.trains.sum() for _, paired in pairs) / 24
        outside = " outside the test period" if task.held_out.is_asked_for else ""
        raise CannotFit(
            f"its sound measurements meet the reference on {days:.0f} days{outside}, "
            f"and {MIN_DAYS} with varying wind are needed; check their dates, their time step and --min-coverage"
        )
    errors = pd.concat([paired.held_out_error(task.method) for _, paired in usable], axis=1)
    rmse = np.sqrt((errors.dropna() if len(errors.dropna()) >= 24 * MIN_DAYS else errors).mean().to_numpy())
    years = np.array([np.isfinite(paired.reference.speed).sum() / 8766 for _, paired in usable])
    order = np.lexsort((rmse, years < years.max() / 2))
    ranking = [
        Ranked(usable[at][0].label, rmse=round(float(rmse[at]), 4), years=round(float(years[at]), 1)) for at in order
    ]
    candidate, paired = usable[order[0]]
    return candidate, paired, ranking


def node(code: str) -> Unit:
    return Unit(code, (Site(code),))
