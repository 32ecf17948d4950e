"""Where chunks run: threads, processes or a Dask cluster. Only a few are ever in flight."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from functools import partial

from abm.errors import InputError
from analysis.parallel import local_executor
from experiments.runner.chunks import Chunk
from experiments.runner.work import Job, run_remotely

Files = dict[str, bytes]
_CONNECT_SECONDS = 10
_POLL_SECONDS = 1.0  # Waiting without end would be deaf to Ctrl-C on Windows.


def run_locally(job: Job, chunks: Iterable[Chunk], workers: int, threads: bool) -> Iterator[tuple[Chunk, Files]]:
    with local_executor(workers, threads) as executor:
        yield from _as_finished(executor, job, chunks, lambda: 2 * workers)


def run_on_cluster(
    job: Job, chunks: Iterable[Chunk], address: str, notify: Callable[[str], None]
) -> Iterator[tuple[Chunk, Files]]:
    """The scheduler gives a lost worker's chunks to others, and results come back over its connection."""
    with _client(address) as client:
        from distributed import KilledWorker

        if not client.nthreads():
            notify(f"Waiting for workers to join {address}.")
        executor = client.get_executor(pure=False)
        try:
            # Asked anew each time, since workers come and go.
            yield from _as_finished(
                executor, partial(run_remotely, job), chunks, lambda: 2 + 2 * sum(client.nthreads().values())
            )
        except KilledWorker as error:
            raise ConnectionError(f"one chunk was on several workers that died ({error.task})") from None
        except ModuleNotFoundError as error:
            raise InputError(f"a worker of {address} lacks {error.name}. Install patchwave on every worker.") from None


@contextmanager
def _client(address: str) -> Iterator:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. In patchwave\'s folder, run: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers ({error}). Check the address.") from None
    with client:
        try:
            yield client
        except Exception:
            if client.status != "running":
                raise ConnectionError(f"the scheduler {address} was lost") from None
            raise


def _as_finished(
    executor: Executor, work: Callable[[Chunk], Files], chunks: Iterable[Chunk], most: Callable[[], int]
) -> Iterator[tuple[Chunk, Files]]:
    waiting, flying = iter(chunks), dict[Future[Files], Chunk]()
    while True:
        for _ in range(most() - len(flying)):
            if chunk := next(waiting, None):
                flying[executor.submit(work, chunk)] = chunk
        if not flying:
            return
        for future in wait(flying, _POLL_SECONDS, FIRST_COMPLETED).done:
            yield flying.pop(future), future.result()
