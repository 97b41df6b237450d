"""What a site takes from its metered neighbours: its whole power if it has no meter, else only hourly residuals."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from windscen.errors import CannotFit
from windscen.inputs.fleet import Site
from windscen.models.power import borrowing, table
from windscen.models.power.borrowing import FARTHEST_KM, Borrowed, Farms
from windscen.studies.power.method import PowerFit
from windscen.studies.power.site_record import Learnt, PowerTask, SiteWeather

_NAMED_LENDERS = 5


@dataclass(frozen=True)
class Loan:
    site: Site
    level: Borrowed
    shape: Learnt  # of the nearest neighbour with hourly generation, else of the nearest
    lenders: tuple[str, ...]


def _farms(sites: Sequence[Site]) -> Farms:
    columns = np.array([(site.latitude, site.longitude, site.capacity_mw) for site in sites]).reshape(-1, 3)
    return Farms(*columns.T)


def _is_placed(site: Site) -> bool:
    return bool(np.isfinite(site.latitude + site.longitude) and site.capacity_mw > 0)


def nearest(site: Site, others: Iterable[Site]) -> list[Site]:
    """Those near enough to lend, nearest first."""
    placed = [other for other in others if _is_placed(other) and other.code != site.code]
    return [placed[at] for at in borrowing.neighbours_of(_farms([site]), _farms(placed))] if _is_placed(site) else []


def arrange(site: Site, metered: Iterable[Site], learnt: Mapping[str, Learnt]) -> Loan:
    if not _is_placed(site):
        raise CannotFit("no generation, and borrowing from neighbours needs its latitude, longitude and capacity_mw")
    near = nearest(site, metered)
    means = np.array([learnt[other.code].mean_capacity_factor for other in near])
    if (level := borrowing.borrow(_farms([site]), _farms(near), means)) is None:
        raise CannotFit(f"no generation, and no metered site within {FARTHEST_KM:g} km to borrow from")
    shapes = [learnt[other.code] for other in near]
    shape = next((own for own in shapes if own.scatter), shapes[0])
    return Loan(site, level, shape, tuple(other.code for other in near[:_NAMED_LENDERS]))


def learn(loan: Loan, task: PowerTask) -> Learnt:
    weather = SiteWeather.load(loan.site, task).weather
    borrowed = borrowing.rescaled(loan.shape.fit.table, weather, loan.level.capacity_factor)
    return Learnt(
        basis="neighbours",
        fit=PowerFit(borrowed),
        capacity_mw=loan.site.capacity_mw,
        mean_capacity_factor=float(np.nanmean(table.over(borrowed, weather), dtype=float)),
        uncertainty=float(np.hypot(loan.level.uncertainty, loan.shape.uncertainty)),
        scatter=loan.shape.scatter,
        best_scatter=loan.shape.scatter,
        lenders=loan.lenders,
    )
