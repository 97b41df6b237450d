"""Random streams that depend on what is drawn, never on who draws it."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

BLOCK = 250  # scenarios that share a stream


def generator(seed: int, *names: object) -> np.random.Generator:
    words = np.frombuffer(hashlib.sha256("\0".join(map(str, names)).encode()).digest(), "<u4")
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=words.tolist())))


@dataclass(frozen=True)
class Block:
    """Scenarios `index * BLOCK` onward. Whoever asks for the same name gets the same numbers."""

    seed: int
    index: int
    size: int

    def rng(self, *names: object) -> np.random.Generator:
        return generator(self.seed, self.index, *names)


def blocks(seed: int, count: int) -> Iterator[Block]:
    for index, first in enumerate(range(0, count, BLOCK)):
        yield Block(seed, index, min(BLOCK, count - first))
