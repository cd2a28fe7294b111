"""Examples made on all cores, and kept on the training device to be shown several times."""

import os
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor
from torch.utils.data import DataLoader, IterableDataset, get_worker_info

from ecgviewer.networks.memory import keep_freed_memory
from ecgviewer.training.descent import training_device

Chunk = Sequence[np.ndarray]
Maker = Callable[[np.random.Generator], Iterator[Chunk]]

#: The most bytes that a `Pool` holds, on a GPU as a share of its memory, and on the CPU.
_GPU_SHARE = 0.07
_CPU_BYTES = 2**29


class _Chunks(IterableDataset):
    def __init__(self, make: Maker, seed: int) -> None:
        self._make, self._seed = make, seed

    def __iter__(self) -> Iterator[Chunk]:
        if worker := get_worker_info():
            threadpool_limits(1)
            keep_freed_memory()
        return self._make(np.random.default_rng([self._seed, worker.id if worker else 0]))


def chunks(make: Maker, rng: np.random.Generator) -> Iterator[Sequence[Tensor]]:
    """What `make` yields. With cores to spare, each of them runs it with a seed of its own."""
    spare = (os.cpu_count() or 1) - 1
    dataset = _Chunks(make, int(rng.integers(2**32)))
    return iter(DataLoader(dataset, batch_size=None, num_workers=spare if spare > 1 else 0))


class Pool:
    """The latest rows of some columns, in the order in which they came."""

    def __init__(self, shares: int = 1) -> None:
        """It may take so many `shares` of memory."""
        self._device, self._shares = training_device(), shares
        self._columns: list[Tensor] = []
        self._added = 0

    def __len__(self) -> int:
        return min(self._added, len(self._columns[0]))

    def add(self, chunk: Sequence[Tensor]) -> None:
        if not self._columns:
            room = _CPU_BYTES
            if self._device.type == "cuda":
                room = int(_GPU_SHARE * torch.cuda.get_device_properties(0).total_memory)
            rows = self._shares * room // sum(column[0].nbytes for column in chunk)
            self._columns = [c.new_empty(rows, *c.shape[1:], device=self._device) for c in chunk]
        count = len(chunk[0])
        at = torch.arange(self._added, self._added + count, device=self._device)
        at %= len(self._columns[0])
        for kept, column in zip(self._columns, chunk, strict=True):
            kept[at] = column.to(self._device)
        self._added += count

    def drawn(self, count: int, length: int = 1) -> list[Tensor]:
        """`count` random series of `length` rows each, one after another."""
        first = torch.randint(len(self), (count, 1), device=self._device)
        rows = (first + torch.arange(length, device=self._device)).flatten() % len(self)
        return [column[rows] for column in self._columns]
