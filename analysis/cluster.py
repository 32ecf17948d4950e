"""Work sent to the workers of a Dask scheduler."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from abm.errors import InputError
from analysis.engines import engine_digest
from analysis.parallel import preferring_ours

_CONNECT_SECONDS = 10


class Cluster(Executor):
    """Tasks travel as bytes, so that a worker with no patchwave, or with another, can say so."""

    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._work = _remote_work(version("patchwave"), engine_digest())

    @property
    def threads(self) -> int:
        """Of the workers that are there now."""
        return sum(self._client.nthreads().values())

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        import cloudpickle

        return self._executor.submit(self._work, cloudpickle.dumps((function, args, kwargs)))


def _remote_work(release: str, engines: str) -> Callable[[bytes], Any]:
    """A function that is sent whole, and needs nothing of ours to start."""
    prefer = preferring_ours()

    def work(task: bytes) -> "Any":
        import pickle
        from importlib.metadata import version

        from distributed import get_worker

        try:
            problem = ""
            if (theirs := version("patchwave")) != release:
                problem = f"has patchwave {theirs}, and this machine {release}"
            else:
                prefer()
                from analysis.engines import engine_digest

                if engine_digest() != engines:
                    problem = f"has patchwave {release} too, but with other code than this machine's"
                else:
                    function, args, kwargs = pickle.loads(task)
        except ImportError as error:
            problem = f"lacks patchwave, or a module that the work needs ({error})"
        if problem:
            raise ImportError(f"the worker {get_worker().address} {problem}")
        return function(*args, **kwargs)

    return work


@contextmanager
def cluster_at(address: str) -> Iterator[Cluster]:
    """The scheduler gives a lost worker's tasks to others, and results come back over its connection."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--scheduler needs Dask. In patchwave\'s folder, run: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers ({error}). Check the address.") from None
    with client:
        try:
            yield Cluster(client)
        except KilledWorker as error:
            raise ConnectionError(
                f"several workers died on one task ({error.task}), perhaps for lack of memory"
            ) from None
        except Exception as error:
            if client.status != "running":
                raise ConnectionError(f"the scheduler {address} was lost") from None
            if isinstance(error, ImportError) and str(error).startswith("the worker "):
                raise InputError(f"{error}. Install the same patchwave on every worker, and run this again.") from None
            raise
