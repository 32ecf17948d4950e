"""A fit's work, spread over cores or a cluster. Each task has its own numbers, so results do not depend on them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any, TypeVar

from analysis.cluster import cluster_at
from analysis.parallel import Progress, local_executor, worker_count

Result = TypeVar("Result")


class Pool:
    """Progress is counted in simulated experiments, and other tasks by how many of those they are `worth`."""

    def __init__(self, executor: Executor, seed: int, total: float, progress: Progress | None) -> None:
        self._executor, self.seed = executor, seed
        self._numbered, self._done, self.total, self._progress = 0, 0.0, total, progress

    def map(self, work: Callable[..., Result], tasks: Iterable[Sequence[Any]], worth: float = 0) -> list[Result]:
        """`work(*task)` for each task, which are `worth` so much together."""
        futures, results = [self._executor.submit(work, *task) for task in tasks], []
        for future in futures:
            results.append(future.result())
            self._done += worth / len(futures)
            if self._progress:
                self._progress(min(self._done, self.total), self.total)
        return results

    def number(self, count: int) -> int:
        """The first of so many numbers that nothing else in this fit has, for experiments or seeds."""
        self._numbered += count
        return self._numbered - count


@contextmanager
def open_pool(
    workers: int | None, scheduler: str | None, seed: int, total: float, progress: Progress | None
) -> Iterator[Pool]:
    with cluster_at(scheduler) if scheduler else local_executor(worker_count(workers), threads=False) as executor:
        yield Pool(executor, seed, total, progress)
