"""Going through many stored files at once."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from windscen.compute import progress

_THREADS = 8  # object storage answers slowly, but to many at once
Result = TypeVar("Result")


def run_all(label: str, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """The jobs' results in order, with a progress bar."""
    results = []
    with ThreadPoolExecutor(_THREADS) as pool, progress.bar(label, len(jobs)) as advance:
        for result in pool.map(lambda job: job(), jobs):
            results.append(result)
            advance()
    return results
