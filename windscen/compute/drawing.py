"""Drawing scenarios on the workers, each task writing the whole chunks it owns."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from windscen.compute.sharding import Compute, Items
from windscen.models.common import streams
from windscen.models.common.streams import BLOCK, Block
from windscen.store.runs.packing import SPEED, SPEED_STEP, Packing
from windscen.store.runs.run_store import RunArray, RunWriter

Draw = Callable[[Block], dict[str, np.ndarray]]  # variable -> (scenario, time), packed or not
Drawer = Callable[..., Draw]  # (a site's model, *shared)
Gather = Callable[[int, dict[str, np.ndarray]], Any]  # (a chunk's column, its packed values by variable)
_CHUNK_VALUES = 4_000_000
_CHUNKS_PER_TASK = 8  # enough work that readying a model, and the scheduler, cost little
_AMPLE_TASKS = 128  # cutting finer costs the scheduler more than it evens out
_WAVE_TASKS_PER_WORKER = 16  # at least, so that workers wait little at the end of a wave
_Column = tuple[int, list[Block]]


@dataclass(frozen=True)
class Layout:
    """How (site, scenario, time) is cut: chunks of a few million values, so tasks and files stay few."""

    sites: int
    scenarios: int
    steps: int
    max_sites_per_chunk: int = 16
    axis: str = "site"

    @property
    def blocks_per_chunk(self) -> int:
        return max(1, min(-(-self.scenarios // BLOCK), _CHUNK_VALUES // (BLOCK * self.steps)))

    @property
    def sites_per_chunk(self) -> int:
        per_site = min(self.scenarios, self.blocks_per_chunk * BLOCK) * self.steps
        return max(1, min(self.max_sites_per_chunk, _CHUNK_VALUES // per_site))

    def declare(self, writer: RunWriter, name: str, packing: Packing) -> RunArray:
        sizes = {self.axis: self.sites, "scenario": self.scenarios, "time": self.steps}
        return writer.declare(name, sizes, (self.sites_per_chunk, self.blocks_per_chunk * BLOCK, self.steps), packing)

    def columns_by_task(self, seed: int, workers: int) -> list[list[_Column]]:
        """Tasks get fewer chunks where that keeps more workers busy. The numbers drawn are the same either way."""
        blocks, size = list(streams.blocks(seed, self.scenarios)), self.blocks_per_chunk
        columns = [(first // size, blocks[first : first + size]) for first in range(0, len(blocks), size)]
        chunks = len(columns) * -(-self.sites // self.sites_per_chunk)
        tasks = 1 if workers == 1 else min(4 * workers, max(workers, _AMPLE_TASKS))
        per_task = max(1, min(_CHUNKS_PER_TASK, chunks // tasks))
        return [columns[first : first + per_task] for first in range(0, len(columns), per_task)]

    def waves(self, columns: list[list[_Column]], workers: int) -> list[list[list[_Column]]]:
        """The tasks' columns, in groups to finish one after another.

        Dask would take each site through all its scenarios, and what a worker caches for some of them, like the
        fleet's weather, would be gone before the next site needs it.
        """
        rows = -(-self.sites // self.sites_per_chunk)
        size = -(-_WAVE_TASKS_PER_WORKER * workers // rows)
        return [columns[first : first + size] for first in range(0, len(columns), size)]


@dataclass(frozen=True)
class _Targets:
    arrays: dict[str, tuple[RunArray, Packing]]
    resumed: bool
    gather: Gather | None

    def are_written(self, index: tuple[int, ...]) -> bool:
        return self.resumed and all(array.is_whole(index) for array, _ in self.arrays.values())


@dataclass(frozen=True)
class Drawn:
    arrays: dict[str, RunArray]
    gathered: list[list[Any]]  # by row and column of chunks


def as_stored(speed: np.ndarray) -> np.ndarray:
    """Speeds rounded as the store keeps them, so that stored power is exactly that of the stored wind."""
    return np.rint(speed * np.float32(1 / SPEED_STEP)).clip(0, SPEED.missing - 1) * np.float32(SPEED_STEP)


def _chunk(draws: list[Draw], blocks: list[Block], targets: _Targets) -> dict[str, np.ndarray]:
    """Packed (site, scenario, time) values, by variable."""
    pieces: dict[str, list[np.ndarray]] = {name: [] for name in targets.arrays}
    for draw, block in itertools.product(draws, blocks):
        drawn = draw(block)
        for name, (array, packing) in targets.arrays.items():
            shape = (block.size, array.spec.shape[2])
            pieces[name].append(
                packing.pack(drawn[name]) if name in drawn else np.full(shape, packing.missing, packing.dtype)
            )
    return {
        name: (own[0] if len(own) == 1 else np.concatenate(own)).reshape(len(draws), -1, own[0].shape[1])
        for name, own in pieces.items()
    }


def _write_chunks(
    group: int, models: list[Any], columns: list[_Column], targets: _Targets, drawer: Drawer, *shared: Any
) -> list[Any]:
    due = {column for column, _ in columns if not targets.are_written((group, column, 0))}
    draws, gathered = [drawer(model, *shared) for model in models] if due else [], []
    for column, blocks in columns:
        index = (group, column, 0)
        if column in due:
            chunk = _chunk(draws, blocks, targets)
            for name, (array, _) in targets.arrays.items():
                array.write(index, chunk[name])
        elif targets.gather:
            chunk = {name: array.read_packed(index) for name, (array, _) in targets.arrays.items()}
        if targets.gather:
            gathered.append(targets.gather(column, chunk))
    return gathered


def draw_scenarios(
    compute: Compute,
    writer: RunWriter,
    layout: Layout,
    packings: dict[str, Packing],
    seed: int,
    drawer: Drawer,
    models: Items,
    shared: Sequence[Any] = (),
    gather: Gather | None = None,
) -> Drawn:
    """Fill the run's (site, scenario, time) variables with `drawer(model, *shared)(block)`.

    `gather` sees every chunk while it is in memory, and those that a resumed run keeps. Its results must be small.
    """
    arrays = {name: (layout.declare(writer, name, packing), packing) for name, packing in packings.items()}
    targets, columns = _Targets(arrays, writer.resumed, gather), layout.columns_by_task(seed, compute.workers)
    waves, done = layout.waves(columns, compute.workers), []
    for number, wave in enumerate(waves, 1):
        label = f"Drawing, {number} of {len(waves)}" if len(waves) > 1 else "Drawing"
        done.append(compute.grid(label, _write_chunks, models, layout.sites_per_chunk, wave, targets, drawer, *shared))
    tasks = np.hstack(done)
    return Drawn({name: array for name, (array, _) in arrays.items()}, [list(itertools.chain(*row)) for row in tasks])
