"""A fit's work, spread over cores or a cluster. Each task has its own numbers, so results do not depend on them."""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import numpy as np

from abm.arrays import Floats
from abm.streams import stream_of
from analysis.cluster import cluster_at
from analysis.inference.candidates import Candidate
from analysis.inference.sequential import Simulator
from analysis.parallel import Progress, local_executor, worker_count

Result = TypeVar("Result")
_TASK = 20_000  # replicates × generations in one task


class Pool:
    """Progress is counted in simulated experiments, and other tasks by how many of those they are `worth`."""

    def __init__(self, executor: Executor, seed: int, total: float, progress: Progress | None) -> None:
        self._executor, self.seed, self._stream = executor, seed, stream_of(seed, {"command": "fit"})
        self._simulated, self._done, self._total, self._progress = 0, 0.0, total, progress

    def map(self, work: Callable[..., Result], tasks: Iterable[Sequence[Any]], worth: float = 0) -> list[Result]:
        """`work(*task)` for each task, which are `worth` so much together."""
        futures, results = [self._executor.submit(work, *task) for task in tasks], []
        for future in futures:
            results.append(future.result())
            self._done += worth / len(futures)
            if self._progress:
                self._progress(min(self._done, self._total), self._total)
        return results

    def simulator(self, candidate: Candidate, *, curves: bool = False) -> Simulator:
        return lambda quantiles: self.simulate([(candidate, quantiles)], curves=curves)

    def simulate(self, batches: Sequence[tuple[Candidate, Floats]], *, curves: bool = False) -> Floats:
        """The summaries of an experiment at each draw of each candidate, end to end."""
        tasks, before = [], self._simulated
        for candidate, draws in batches:
            steps = sum(design.replicates * design.scenario.generations for design in candidate.designs)
            size, work = max(1, min(100, _TASK // steps)), partial(candidate.simulate, curves=curves)
            for at in range(0, len(draws), size):
                tasks.append((work, draws[at : at + size], self._stream, self._simulated + at))
            self._simulated += len(draws)
        return np.vstack(self.map(operator.call, tasks, self._simulated - before))


@contextmanager
def open_pool(
    workers: int | None, scheduler: str | None, seed: int, total: float, progress: Progress | None
) -> Iterator[Pool]:
    with cluster_at(scheduler) if scheduler else local_executor(worker_count(workers), threads=False) as executor:
        yield Pool(executor, seed, total, progress)
