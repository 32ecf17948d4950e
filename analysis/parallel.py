"""Work spread over this machine's cores."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import loky

from abm.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

# Told how much is done and how much there is in all, as long work goes on.
Progress = Callable[[float, float], None]

POLL_SECONDS = 1.0  # Waiting without end would be deaf to Ctrl-C on Windows.
_MOST_WORKERS = 1024
_worker = threading.local()  # In a pool's thread, `dismissed` is set once nobody waits for its work.


def worker_count(workers: int | None) -> int:
    """The number asked for, or else every core that this process may use."""
    if workers is not None and not 1 <= workers <= _MOST_WORKERS:
        raise InputError(f"workers must be from 1 to {_MOST_WORKERS}, not {workers}.")
    return workers or loky.cpu_count()


@contextmanager
def local_executor(workers: int, threads: bool) -> Iterator[Executor]:
    """Threads, or fresh processes that are sent functions by value, so that a script needs no main guard."""
    if threads or workers == 1:
        dismissed = threading.Event()
        pool = ThreadPoolExecutor(workers, initializer=setattr, initargs=(_worker, "dismissed", dismissed))
        try:
            yield pool
        finally:
            dismissed.set()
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
    prefer = preferring_ours()

    def prepare() -> None:
        import signal

        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
        prefer()

    return prepare


def preferring_ours() -> Callable[[], None]:
    """A function that is sent whole, and makes a worker pass over a user's analysis.py for the installed package."""

    def prefer() -> None:
        import sys
        from importlib.machinery import PathFinder
        from importlib.util import find_spec
        from pathlib import Path

        if any(getattr(finder, "__name__", "") == "InstalledFirst" for finder in sys.meta_path):
            return
        if not ((installed := find_spec("patchwave")) and installed.origin):
            raise ModuleNotFoundError("No module named 'patchwave'")
        folder = str(Path(installed.origin).resolve().parents[1])

        class InstalledFirst:
            @staticmethod
            def find_spec(name: str, *_: object) -> "Any":
                return PathFinder.find_spec(name, [folder]) if name in ("abm", "analysis", "experiments") else None

        sys.meta_path.insert(0, InstalledFirst)  # type: ignore[arg-type]

    return prefer


def parallel_map(
    function: Callable[[Item], Result], items: Iterable[Item], *, workers: int | None = None, threads: bool = False
) -> Iterator[Result]:
    """`map` on several cores, in order, with only a few items in flight.

    Compiled code cannot hear Ctrl-C, so work for `threads` leaves the main one free even with a single worker.
    """
    count = worker_count(workers)
    if count == 1 and not (threads and threading.current_thread() is threading.main_thread()):
        for item in items:
            if hasattr(_worker, "dismissed") and _worker.dismissed.is_set():
                raise CancelledError
            yield function(item)
        return
    with local_executor(count, threads) as executor:
        waiting: deque[Future[Result]] = deque()
        for item in items:
            waiting.append(executor.submit(function, item))
            if len(waiting) >= 4 * count:
                yield _awaited(waiting.popleft())
        while waiting:
            yield _awaited(waiting.popleft())


def interruptibly(function: Callable[..., Result], *arguments: Any, **keywords: Any) -> Result:
    """Make one call that may stay long in compiled code, and hear Ctrl-C meanwhile."""
    (result,) = parallel_map(lambda call: call(), [partial(function, *arguments, **keywords)], workers=1, threads=True)
    return result


def _awaited(future: Future[Result]) -> Result:
    while not wait([future], POLL_SECONDS).done:
        pass
    return future.result()


def in_batches(count: int, size: int) -> list[range]:
    """The numbers below `count`, in runs of `size`, or of one if that is 0."""
    return [range(count)[first : first + max(size, 1)] for first in range(0, count, max(size, 1))]
