"""Drawing scenarios on the workers, each task writing the whole chunks it owns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from windscen.models import streams
from windscen.models.streams import BLOCK, Block
from windscen.store.packing import SPEED, SPEED_STEP, Packing
from windscen.store.runs import RunArray, RunWriter
from windscen.studies.compute import Compute, Items

Draw = Callable[..., dict[str, np.ndarray]]  # (a site's model, Block, *shared) -> variable -> (scenario, time)
_CHUNK_VALUES = 4_000_000
_MAX_SITES_PER_CHUNK = 16


@dataclass(frozen=True)
class Layout:
    """How (site, scenario, time) is cut: chunks of a few million values, so tasks and files stay few."""

    sites: int
    scenarios: int
    steps: int

    @property
    def blocks_per_chunk(self) -> int:
        return max(1, min(-(-self.scenarios // BLOCK), _CHUNK_VALUES // (BLOCK * self.steps)))

    @property
    def sites_per_chunk(self) -> int:
        per_site = min(self.scenarios, self.blocks_per_chunk * BLOCK) * self.steps
        return max(1, min(_MAX_SITES_PER_CHUNK, _CHUNK_VALUES // per_site))

    def declare(self, writer: RunWriter, name: str, packing: Packing, axis: str = "site") -> RunArray:
        sizes = {axis: self.sites, "scenario": self.scenarios, "time": self.steps}
        return writer.declare(name, sizes, (self.sites_per_chunk, self.blocks_per_chunk * BLOCK, self.steps), packing)

    def columns(self, seed: int) -> list[tuple[int, list[Block]]]:
        blocks, size = list(streams.blocks(seed, self.scenarios)), self.blocks_per_chunk
        return [(first // size, blocks[first : first + size]) for first in range(0, len(blocks), size)]


@dataclass(frozen=True)
class _Targets:
    arrays: dict[str, tuple[RunArray, Packing]]
    resumed: bool


def as_stored(speed: np.ndarray) -> np.ndarray:
    """Speeds rounded as the store keeps them, so that stored power is exactly that of the stored wind."""
    return np.rint(speed * np.float32(1 / SPEED_STEP)).clip(0, SPEED.missing - 1) * np.float32(SPEED_STEP)


def _write_chunk(
    group: int, models: list[Any], column: tuple[int, list[Block]], targets: _Targets, draw: Draw, *shared: Any
) -> bool:
    index, blocks = (group, column[0], 0), column[1]
    if targets.resumed and all(array.is_whole(index) for array, _ in targets.arrays.values()):
        return False
    count = sum(block.size for block in blocks)
    chunks = {
        name: np.empty((len(models), count, array.spec.shape[2]), packing.dtype)
        for name, (array, packing) in targets.arrays.items()
    }
    for row, model in enumerate(models):
        for number, block in enumerate(blocks):
            drawn = draw(model, block, *shared)
            for name, (_, packing) in targets.arrays.items():
                values = packing.pack(drawn[name]) if name in drawn else packing.missing
                chunks[name][row, number * BLOCK :][: block.size] = values
    for name, (array, _) in targets.arrays.items():
        array.write(index, chunks[name])
    return True


def draw_scenarios(
    compute: Compute,
    writer: RunWriter,
    layout: Layout,
    packings: dict[str, Packing],
    seed: int,
    draw: Draw,
    models: Items,
    shared: Sequence[Any] = (),
) -> dict[str, RunArray]:
    """Fill the run's (site, scenario, time) variables with `draw(model, block, *shared)`."""
    arrays = {name: (layout.declare(writer, name, packing), packing) for name, packing in packings.items()}
    targets = _Targets(arrays, writer.resumed)
    compute.grid("Drawing", _write_chunk, models, layout.sites_per_chunk, layout.columns(seed), targets, draw, *shared)
    return {name: array for name, (array, _) in arrays.items()}
