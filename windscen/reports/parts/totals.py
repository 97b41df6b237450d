"""Scenarios of power added up over the fleet and its groups, as the sites are read a few at a time."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from windscen.reports.language.phrases import say
from windscen.reports.parts.blocks import Place
from windscen.reports.parts.context import Context
from windscen.reports.parts.places import Groups
from windscen.store.runs.run_store import RunArray

FLEET = Place("fleet", "", say("Fleet"))
_MOST_CHUNKS_PER_TASK = 10  # each task hands back totals of its own, so there should be few


def tasks_of(context: Context, array: RunArray) -> list[range]:
    """The chunks of sites that each task reads."""
    count = array.spec.grid[0]
    size = min(_MOST_CHUNKS_PER_TASK, math.ceil(count / context.compute.workers))
    return [range(first, min(first + size, count)) for first in range(0, count, size)]


def read_sites(chunks: range, arrays: Mapping[str, RunArray]) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
    """Each site's row, and its (scenario, time) arrays that have values. For short and monthly runs."""
    layout = next(iter(arrays.values())).spec
    for chunk in chunks:
        read = {
            name: np.concatenate([array.read((chunk, column, 0)) for column in range(array.spec.grid[1])], axis=1)
            for name, array in arrays.items()
        }
        for offset, site in enumerate(zip(*read.values(), strict=True)):
            own = {name: values for name, values in zip(read, site, strict=True) if np.isfinite(values[0]).any()}
            yield chunk * layout.chunks[0] + offset, own


@dataclass
class Totals:
    power: dict[Place, np.ndarray] = field(default_factory=dict)  # (scenario, time)
    members: dict[Place, list[int]] = field(default_factory=dict)  # the rows that have power

    def _add(self, group: Place, rows: list[int], power: np.ndarray) -> None:
        self.power[group] = self.power.get(group, 0) + power
        self.members.setdefault(group, []).extend(rows)

    def add_site(self, row: int, power: np.ndarray, groups: Groups) -> None:
        for group in (FLEET, *(group for group, rows in groups.items() if row in rows)):
            self._add(group, [row], power)

    @classmethod
    def merged(cls, parts: Iterable["Totals"]) -> "Totals":
        whole = cls()
        for part in parts:
            for group, power in part.power.items():
                whole._add(group, part.members[group], power)
        return whole

    def submarkets(self) -> list[Place]:
        return sorted((group for group in self.power if group.level == "submarket"), key=lambda group: group.code)
