"""Work spread over this machine's cores."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import loky

from abm.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

# Told how much is done and how much there is in all, as long work goes on.
Progress = Callable[[float, float], None]

_MOST_WORKERS = 1024


def worker_count(workers: int | None) -> int:
    """The number asked for, or else every core that this process may use."""
    if workers is not None and not 1 <= workers <= _MOST_WORKERS:
        raise InputError(f"workers must be from 1 to {_MOST_WORKERS}, not {workers}.")
    return workers or loky.cpu_count()


@contextmanager
def local_executor(workers: int, threads: bool) -> Iterator[Executor]:
    """Threads, or fresh processes that are sent functions by value, so that a script needs no main guard."""
    if threads or workers == 1:
        pool = ThreadPoolExecutor(workers)
        try:
            yield pool
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        return
    # An idle worker leaves, so none outlives a parent that was killed.
    processes = loky.ProcessPoolExecutor(
        workers, timeout=20, initializer=_preparation(), env={"OPENBLAS_NUM_THREADS": "1"}
    )
    try:
        yield processes
    except loky.process_executor.TerminatedWorkerError:
        raise MemoryError("a worker process was ended, as the system does when memory is full") from None
    finally:
        processes.shutdown(kill_workers=True)


def _preparation() -> Callable[[], None]:
    """A function that is sent whole, since a worker could import a user's analysis.py in place of this package."""

    def prepare() -> None:
        import importlib
        import signal
        import warnings

        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
        with warnings.catch_warnings(action="ignore"):
            importlib.import_module("patchwave")

    return prepare


def parallel_map(
    function: Callable[[Item], Result], items: Iterable[Item], *, workers: int | None = None, threads: bool = False
) -> Iterator[Result]:
    """`map` on several cores, in order, with only a few items in flight."""
    count = worker_count(workers)
    if count == 1:
        yield from map(function, items)
        return
    with local_executor(count, threads) as executor:
        waiting: deque[Future[Result]] = deque()
        for item in items:
            waiting.append(executor.submit(function, item))
            if len(waiting) >= 4 * count:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
