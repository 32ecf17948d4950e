"""Where chunks run: threads, processes or a Dask cluster. Only a few are ever in flight."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from abm.errors import InputError
from analysis.parallel import local_executor
from experiments.runner.chunks import Chunk
from experiments.runner.identity import engine_digest
from experiments.runner.work import Job

Files = dict[str, bytes]
_CONNECT_SECONDS = 10
_POLL_SECONDS = 1.0  # Waiting without end would be deaf to Ctrl-C on Windows.


def run_locally(job: Job, chunks: Iterable[Chunk], workers: int, threads: bool) -> Iterator[tuple[Chunk, Files]]:
    with local_executor(workers, threads) as executor:
        yield from _as_finished(lambda chunk: executor.submit(job, chunk), chunks, lambda: 2 * workers)


def run_on_cluster(
    job: Job, chunks: Iterable[Chunk], address: str, notify: Callable[[str], None]
) -> Iterator[tuple[Chunk, Files]]:
    """The scheduler gives a lost worker's chunks to others, and results come back over its connection."""
    with _client(address) as client:
        import cloudpickle
        from distributed import KilledWorker

        if not client.nthreads():
            notify(f"Waiting for workers to join {address}.")
        # A chunk travels as plain numbers, which a machine without patchwave can read too.
        work = _remote_work(cloudpickle.dumps(job), version("patchwave"), engine_digest())
        executor = client.get_executor(pure=False)
        try:
            # Asked anew each time, since workers come and go.
            for chunk, files in _as_finished(
                lambda chunk: executor.submit(work, *chunk), chunks, lambda: 2 + 2 * sum(client.nthreads().values())
            ):
                if isinstance(files, str):
                    raise InputError(f"{files}. Install the same patchwave on every worker, and run this again.")
                yield chunk, files
        except KilledWorker as error:
            raise ConnectionError(
                f"several workers died on one chunk ({error.task}), most likely for lack of memory"
            ) from None


def _remote_work(job: bytes, release: str, engines: str) -> Callable[..., Files | str]:
    """A function that is sent whole, and needs nothing of ours to start. A worker that cannot do the job says why."""

    def work(*chunk: object) -> "Files | str":
        import pickle
        from importlib.metadata import version

        from distributed import get_worker

        worker = f"the worker {get_worker().address}"
        try:
            if (theirs := version("patchwave")) != release:
                return f"{worker} has patchwave {theirs}, and this machine {release}"
            from experiments.runner.chunks import Chunk
            from experiments.runner.identity import engine_digest

            if engine_digest() != engines:
                return f"{worker} has patchwave {release} too, but with other code than this machine's"
            return pickle.loads(job)(Chunk._make(chunk))
        except ImportError as error:
            return f"{worker} lacks patchwave, or a module that the study needs ({error})"

    return work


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
    submit: Callable[[Chunk], Future], chunks: Iterable[Chunk], most: Callable[[], int]
) -> Iterator[tuple[Chunk, Any]]:
    waiting, flying = iter(chunks), dict[Future[Files], Chunk]()
    while True:
        for _ in range(most() - len(flying)):
            if chunk := next(waiting, None):
                flying[submit(chunk)] = chunk
        if not flying:
            return
        # What has finished is handed over before any failure is raised.
        done = wait(flying, _POLL_SECONDS, FIRST_COMPLETED).done
        for future in sorted(done, key=lambda one: one.exception() is not None):
            yield flying.pop(future), future.result()
