"""Work as Dask arrays: an axis of sites, and for drawing a second axis of scenario blocks.

An element of these arrays is a site's model or a block's receipt. The scenarios themselves go from the
worker that draws them straight into Zarr.
"""

import math
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

import dask
import dask.array as da
import numpy as np
from dask.callbacks import Callback
from dask.system import CPU_COUNT
from threadpoolctl import ThreadpoolController

from windscen.compute import progress
from windscen.errors import PassingError, WindscenError, require_range
from windscen.workspace import Workspace

if TYPE_CHECKING:
    from distributed import Client

_CLUSTER_PAYS_S = 6.0  # below this much work, starting workers takes longer than they save
_SECONDS_PER_WORKER = 3.0
Result = TypeVar("Result")


def _objects(items: Sequence[Any]) -> np.ndarray:
    array = np.empty(len(items), object)
    for position, item in enumerate(items):
        array[position] = item
    return array


def _unique(prefix: str) -> str:
    return f"{prefix}-{uuid.uuid4().hex}"  # spares Dask hashing large inputs


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # SciPy has a BLAS of its own, which must be loaded to be found

    return ThreadpoolController()


@dataclass(frozen=True)
class _Shared:
    """Sent to each worker once, however many tasks use it."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __call__(self, *own: Any) -> Any:
        # One thread also keeps sums in one order, so results do not depend on the machine's size.
        with _thread_pools().limit(limits=1):
            return self.function(*own, *self.arguments)


def _each(items: np.ndarray, call: _Shared) -> np.ndarray:
    return _objects([call(item) for item in items])


def _unpacked(results: np.ndarray) -> np.ndarray:
    return _objects(results[0])


def _cell(rows: np.ndarray, group: np.ndarray, column: np.ndarray, call: _Shared) -> np.ndarray:
    return _objects([call(int(group[0]), list(rows), column[0])]).reshape(1, 1)


Items = Sequence[Any] | da.Array


@dataclass(frozen=True)
class Compute:
    client: "Client | None" = None

    @property
    def workers(self) -> int:
        return sum(self.client.nthreads().values()) if self.client else 1

    def _array(self, items: Items) -> da.Array:
        return items if isinstance(items, da.Array) else da.from_array(_objects(items), chunks=1, name=_unique("items"))

    def _share(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        return dask.delayed([_Shared(function, arguments)], name=_unique("shared"), traverse=False)[0]

    def _run(self, array: da.Array, label: str) -> da.Array:
        with progress.bar(label, array.npartitions) as advance:
            if self.client is None:
                with Callback(posttask=lambda key, *_: advance() if key[0] == array.name else None):
                    return array.persist(scheduler="synchronous", optimize_graph=False)
            from distributed import KilledWorker, as_completed, futures_of

            array = self.client.persist(array, retries=2, optimize_graph=False)
            for future in as_completed(futures_of(array), loop=self.client.loop):
                if future.status != "finished":
                    try:
                        future.result()
                    except KilledWorker:
                        raise PassingError(
                            "workers keep dying, often for lack of memory; try fewer --workers"
                        ) from None
                advance()
            return array

    def _collect(self, array: da.Array) -> np.ndarray:
        return array.compute(scheduler=self.client or "synchronous", optimize_graph=False)

    def keep(self, label: str, function: Callable[..., Any], items: Items, *shared: Any) -> da.Array:
        """`function(item, *shared)` for each item, left on the workers."""
        call, meta = self._share(function, shared), np.empty(0, object)
        return self._run(
            da.blockwise(_each, "i", self._array(items), "i", call, None, name=_unique("each"), meta=meta), label
        )

    def keep_grouped(
        self, label: str, function: Callable[..., list[Any]], groups: Sequence[Sequence[Any]], *shared: Any
    ) -> da.Array:
        """Like `keep`, for a function that gives a result for each item of a group. The groups come end to end."""
        results, sizes = self.keep(label, function, groups, *shared), tuple(map(len, groups))
        return results.map_blocks(_unpacked, chunks=(sizes,), meta=np.empty(0, object)).rechunk(1, method="tasks")

    def map(self, label: str, function: Callable[..., Result], items: Items, *shared: object) -> list[Result]:
        """`function(item, *shared)` for each item, brought back here."""
        return list(self._collect(self.keep(label, function, items, *shared))) if len(items) else []

    def grid(
        self, label: str, function: Callable[..., Any], rows: Items, per_task: int, columns: Sequence[Any], *shared: Any
    ) -> np.ndarray:
        """`function(group number, its rows, column, *shared)` for each group of `per_task` rows and each column."""
        grouped = self._array(rows).rechunk(per_task, method="tasks")
        groups = da.arange(grouped.npartitions, chunks=1)
        pairs = (grouped, "i", groups, "i", self._array(columns), "j", self._share(function, shared), None)
        layout = {"adjust_chunks": {"i": 1}, "align_arrays": False, "meta": np.empty((0, 0), object)}
        return self._collect(self._run(da.blockwise(_cell, "ij", *pairs, name=_unique("grid"), **layout), label))


@contextmanager
def connect(workspace: Workspace, workers: int | None, scheduler: str | None, cost_s: float) -> Iterator[Compute]:
    """Somewhere to run about `cost_s` core-seconds of work: the cluster asked for, else what suits the size."""
    settings, store = workspace.settings.compute, workspace.store.root
    scheduler = scheduler or None  # a deployment's parameter may be left empty
    if workers is not None and scheduler is not None:
        raise WindscenError("--workers starts a local cluster and --scheduler joins another; give one of them")
    if workers is None and scheduler is None:
        scheduler = settings.scheduler
        useful = min(settings.workers or CPU_COUNT, math.ceil(cost_s / _SECONDS_PER_WORKER))
        if scheduler is None and (cost_s < _CLUSTER_PAYS_S or useful < 2 or store.in_memory):
            yield Compute()
            return
        workers = useful
    if store.in_memory:
        raise WindscenError("workers cannot see tables held in memory; drop workers=, or use a workspace on disk")
    from windscen.compute import cluster_client

    if scheduler is None:
        require_range("--workers", workers or 0, 1, 512)
    with (
        cluster_client.joined(scheduler, settings, store) if scheduler else cluster_client.local(workers or 1) as client
    ):
        yield Compute(client)
