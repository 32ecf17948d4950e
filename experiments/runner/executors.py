"""Where chunks run: threads, processes or a Dask cluster. Only a few are ever in flight."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait

from analysis.cluster import cluster_at
from analysis.parallel import POLL_SECONDS, local_executor
from experiments.runner.chunks import Chunk
from experiments.runner.work import Job

Files = dict[str, bytes]


def run_locally(job: Job, chunks: Iterable[Chunk], workers: int, threads: bool) -> Iterator[tuple[Chunk, Files]]:
    with local_executor(workers, threads) as executor:
        yield from _as_finished(executor, job, chunks, lambda: 2 * workers)


def run_on_cluster(
    job: Job, chunks: Iterable[Chunk], address: str, notify: Callable[[str], None]
) -> Iterator[tuple[Chunk, Files]]:
    with cluster_at(address) as cluster:
        if not cluster.threads:
            notify(f"Waiting for workers to join {address}.")
        yield from _as_finished(cluster, job, chunks, lambda: 2 + 2 * cluster.threads)


def _as_finished(
    executor: Executor, job: Job, chunks: Iterable[Chunk], most: Callable[[], int]
) -> Iterator[tuple[Chunk, Files]]:
    waiting, flying = iter(chunks), dict[Future[Files], Chunk]()
    while True:
        for _ in range(most() - len(flying)):
            if chunk := next(waiting, None):
                flying[executor.submit(job, chunk)] = chunk
        if not flying:
            return
        # What has finished is handed over before any failure is raised.
        done = wait(flying, POLL_SECONDS, FIRST_COMPLETED).done
        for future in sorted(done, key=lambda one: one.exception() is not None):
            yield flying.pop(future), future.result()
