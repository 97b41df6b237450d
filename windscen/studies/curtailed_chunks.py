"""The workers' part of `--curtailment`. A task cuts every site in one column of scenarios, as cuts strike together."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from windscen.models.common.streams import BLOCK, Block
from windscen.models.power import cut_dependence, cut_paths
from windscen.models.power.cut_dependence import Dependence
from windscen.models.power.cut_paths import FleetLink
from windscen.models.power.cuts import Calendar, Cuts
from windscen.store.runs.packing import Packing
from windscen.store.runs.run_store import RunArray

Shares = Callable[[int, str, np.ndarray], np.ndarray]  # (a site's place, its code, its power) -> the shares it loses


@dataclass(frozen=True)
class Target:
    power: RunArray
    delivered: RunArray
    packing: Packing
    codes: list[str]
    seed: int


def _sites(power: RunArray, column: int) -> Iterator[np.ndarray]:
    for group in range(power.spec.grid[0]):
        yield from power.read((group, column, 0))


def sum_by_step(column: int, power: RunArray) -> np.ndarray:
    """(site, step), over the column's scenarios."""
    return np.array([np.nansum(site, axis=0, dtype=float) for site in _sites(power, column)], np.float32)


@dataclass(frozen=True)
class HourlyCuts:
    """For steps of an hour or less."""

    model: Cuts
    dependence: Dependence
    link: FleetLink
    calendar: Calendar
    rows: np.ndarray  # each site's place in the model
    size_mw: np.ndarray  # (site, step); the model takes power in shares of it
    witnesses: np.ndarray  # the sites whose power tells of the fleet's

    def windiness(self, power: Iterator[np.ndarray]) -> np.ndarray:
        """The witnesses' available power, in shares of their size."""
        total, size = np.zeros(1, np.float32), np.zeros(1, np.float32)
        for own, own_size, counts in zip(power, self.size_mw, self.witnesses, strict=True):
            if counts and not np.isnan(own_size).any():
                known = ~np.isnan(own)
                total, size = total + np.where(known, own, 0), size + known * own_size
        return np.broadcast_to(total / np.maximum(size, 1e-6), own.shape)

    def for_block(self, block: Block, windiness: np.ndarray) -> Shares:
        def series(*names: object) -> np.ndarray:
            return cut_dependence.series(self.dependence, block.rng("cuts", *names), block.size, self.calendar)

        common = np.array([series("factor", factor) for factor in range(self.dependence.loadings.shape[1])])
        fleet = self.link.draw(block.rng("cuts", "fleet"), self.calendar, windiness)

        def shares(place: int, code: str, power: np.ndarray) -> np.ndarray:
            row, size = self.rows[place], self.size_mw[place]
            if np.isnan(size).any():
                return np.full(power.shape, np.nan, np.float32)
            bands = self.model.band(row, self.calendar, fleet, np.minimum(power / size, 1))
            scores = cut_dependence.of_site(self.dependence, row, common, series("site", code))
            return cut_paths.hourly_shares(self.model, row, bands, scores)

        return shares


@dataclass(frozen=True)
class MonthlyCuts:
    dependence: Dependence
    tables: dict[int, np.ndarray]  # by place in the model
    rows: np.ndarray
    month: np.ndarray  # of each step, from 0
    usual_mw: np.ndarray  # the sites' total at each step, as a mean of all scenarios

    def windiness(self, power: Iterator[np.ndarray]) -> np.ndarray:
        return sum(np.nan_to_num(own) for own in power) / np.maximum(self.usual_mw, 1e-9)

    def for_block(self, block: Block, windiness: np.ndarray) -> Shares:
        def series(*names: object) -> np.ndarray:
            return cut_paths.monthly_series(self.dependence, block.rng("cuts", *names), block.size, len(self.month))

        common = np.array([series("factor", factor) for factor in range(self.dependence.loadings.shape[1])])

        def shares(place: int, code: str, _power: np.ndarray) -> np.ndarray:
            row = self.rows[place]
            scores = cut_dependence.of_site(self.dependence, row, common, series("site", code))
            return cut_paths.monthly_shares(self.tables[row], self.month, windiness, scores)

        return shares


def cut_column(column: int, target: Target, plan: HourlyCuts | MonthlyCuts) -> np.ndarray:
    """Write the column's delivered power. Gives the sums (2, site) of available and of delivered power."""
    sites_per_chunk, scenarios_per_chunk, _ = target.power.spec.chunks
    windiness, blocks = plan.windiness(_sites(target.power, column)), []
    for first in range(0, len(windiness), BLOCK):
        scenarios = slice(first, first + BLOCK)
        block = Block(target.seed, (column * scenarios_per_chunk + first) // BLOCK, len(windiness[scenarios]))
        blocks.append((scenarios, plan.for_block(block, windiness[scenarios])))
    sums = np.zeros((2, len(target.codes)))
    for group in range(target.power.spec.grid[0]):
        chunk = target.power.read((group, column, 0))
        for place, power in enumerate(chunk, group * sites_per_chunk):
            available = np.nansum(power, dtype=float)
            for scenarios, shares in blocks:
                power[scenarios] *= 1 - shares(place, target.codes[place], power[scenarios])
            sums[:, place] = np.nan if np.isnan(power).all() else (available, np.nansum(power, dtype=float))
        target.delivered.write((group, column, 0), target.packing.pack(chunk))
    return sums
