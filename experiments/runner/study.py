"""Running a study from start to finish, on threads, processes or a Dask cluster. Few chunks are ever in flight."""

import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.finding import as_scenario, scenario_files
from abm.scenario.model import storable
from abm.scenario.sweep import describe
from abm.streams import draw_seed
from analysis.cluster import cluster_at
from analysis.engines import THREADED, simulate
from analysis.parallel import POLL_SECONDS, Progress, local_executor, worker_count
from analysis.speeds import sample_points
from experiments.output import (
    check_replaceable,
    earlier_manifest,
    locked,
    new_manifest,
    other_results,
    publish,
    spare_inputs,
    staging,
    write_csv,
)
from experiments.runner.chunks import POINT_SECONDS, Chunk, Cost, cost_of, new_batch, possible_values, sweeps_noise
from experiments.runner.identity import identity_of, rerun_notice, why_computed_again
from experiments.runner.results import Run
from experiments.runner.store import Store, has_chunks, read_unfinished
from experiments.runner.summary import failure_table, summarise
from experiments.runner.tables import chunk_failures, write_table
from experiments.runner.traits import write_traits
from experiments.runner.work import FIRST_ARRIVALS, REPLICATE_TRAITS, Job, schemas_of

Files = dict[str, bytes]
_PROCESSES_PAY_FROM = 4.0  # seconds of work
_REPORT_BYTES = 1_500_000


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


def run(
    scenario: Scenario | str | Path,
    *,
    output: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    patch: Any = None,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    notify: Callable[[str], None] | None = None,
) -> Run:
    """Run every replicate of every sweep point of a scenario, given as such, as a file, or by a bundled name.

    With an `output` folder the results stay there, with a report; a study that is already there is resumed or
    extended, and other results are replaced only with `force`. Without one they last as long as the `Run` does.
    `workers` are this machine's cores, by default all; `scheduler` is a Dask address. `patch` is a subclass of
    `Patch`, which selects the Mesa engine. `progress(done, total)` and `notify(text)` tell how it goes.
    Sweep points that fail are in `Run.failures`; if all do, that is an `InputError`.
    """
    reads, scenario = scenario_files(scenario), as_scenario(scenario, patch=patch)
    for text in filter(None, map(rerun_notice, reads)):
        (notify or warnings.warn)(text)
    cores = worker_count(workers)
    temporary = None if output else tempfile.TemporaryDirectory(prefix="patchwave-", ignore_cleanup_errors=True)
    folder = Path(temporary.name if temporary else output or "").expanduser()
    if force:
        spare_inputs(folder, reads)
    with locked(folder):
        earlier = earlier_manifest(folder, force=force)
        scenario = _seeded(scenario, folder, {} if force else earlier)
        store = Store.open(folder, identity_of(scenario), scenario.replicates, earlier, force)
        job = Job(scenario, schemas_of(scenario))
        check_replaceable(folder, earlier.get("files", ()))
        for name in ("summary.csv", *(f"{table}.parquet" for table in job.schemas)):
            if not (force or earlier or store.batches) and (folder / name).exists():
                raise other_results(folder, f" ({name})")
        try:
            _compute(
                job, store, cores, scheduler, progress or (lambda done, total: None), notify or (lambda text: None)
            )
            _finish(job, store, earlier, report=report and not temporary, force=force)
        except BaseException as error:
            half_replaced = earlier_manifest(folder, force=True).get("unfinished")
            if not (has_chunks(folder) or half_replaced) or isinstance(error, _NothingRan):
                store.clear()
            raise
        return Run(folder, scenario, temporary)


class _NothingRan(InputError):
    """Every point failed, so there is nothing to resume."""


def _seeded(scenario: Scenario, folder: Path, earlier: dict[str, Any]) -> Scenario:
    """A study without a seed draws one, or takes up the one that it drew before."""
    if scenario.seed is not None:
        return scenario
    drawn = (read_unfinished(folder) or earlier).get("identity", {}).get("seed")
    return scenario.with_settings({"seed": draw_seed() if drawn is None else drawn})


def _compute(
    job: Job, store: Store, cores: int, scheduler: str | None, progress: Progress, notify: Callable[[str], None]
) -> None:
    scenario, cost, points = job.scenario, cost_of(job.scenario), len(job.scenario.points)
    noisy = scenario.stochastic or sweeps_noise(scenario)
    replicates = scenario.replicates if noisy else 1
    _check_disk(store, points * (replicates * cost.bytes + 150), notify)
    store.begin(new_batch(cost, store.planned, replicates) if store.planned < replicates else None)

    def chunks() -> Iterator[Chunk]:
        return (chunk for batch in store.batches for chunk in batch.chunks(points))

    total, done = points * replicates, points * min(store.stored, replicates)
    if store.outdated:
        notify(why_computed_again(store.identity))
    if has_chunks(store.folder):
        if damaged := store.drop_damaged(chunks(), job.schemas):
            notify(f"Damaged parts of the unfinished study, which are computed again: {damaged:,}.")
        done += sum(len(chunk.points) * len(chunk.replicates) for chunk in chunks() if store.has(chunk))
    if done:
        notify(f"Resuming: {done:,} of {total:,} replicates are already done.")
    progress(done, total)
    if done == total:
        return
    wanted = (chunk for chunk in chunks() if not store.has(chunk))
    results: Iterator[tuple[Chunk, Files]]
    if scheduler:
        results = run_on_cluster(job, wanted, scheduler, notify)
    else:
        results = run_locally(job, wanted, cores, not _wants_processes(scenario, cost, replicates, cores))
    with closing(results):  # type: ignore[type-var]
        for chunk, files in results:
            store.save(chunk, files)
            done += len(chunk.points) * len(chunk.replicates)
            progress(done, total)


def _wants_processes(scenario: Scenario, cost: Cost, replicates: int, cores: int) -> bool:
    """Whether enough of the work holds Python's lock. If so, compile here once, rather than in every process."""
    compiled = set(possible_values(scenario, "engine")) <= set(THREADED)
    in_python = POINT_SECONDS + (0 if compiled else replicates * cost.seconds)
    if cores == 1 or len(scenario.points) * in_python < _PROCESSES_PAY_FROM or len(scenario.points) * replicates == 1:
        return False
    for point in sample_points(scenario)[:1]:
        with suppress(InputError):
            simulate(point.at({"generations": 1, "front.burn_in": 0}), range(1), (0, 0), "speeds")
    return True


def _check_disk(store: Store, size: float, notify: Callable[[str], None]) -> None:
    """The chunks and the tables that are made from them are on disk together for a moment."""
    size += _REPORT_BYTES
    written = sum(path.stat().st_size for path in store.folder.glob("*/*.parquet")) if store.batches else 0
    needed, free = max(2 * size - written, size), shutil.disk_usage(store.folder).free
    if needed > free:
        raise InputError(
            f"the results would take about {_size(size)}, and {_size(needed)} while they are written, but "
            f'{store.folder} has {_size(free)} free. Set record = "speeds", run fewer replicates, or free some space.'
        )
    notify(f"The results will take about {_size(size)} of disk; {_size(free)} is free.")


def _size(count: float) -> str:
    for unit in ("MB", "GB", "TB"):
        count /= 1e6 if unit == "MB" else 1e3
        if count < 1000:
            break
    return f"{count:,.1f} {unit}"


def _finish(job: Job, store: Store, earlier: dict[str, Any], *, report: bool, force: bool) -> None:
    scenario = job.scenario
    failures = chunk_failures(store, len(scenario.points))
    if store.stored:
        before = Run(store.folder, scenario).failures
        failures |= dict(zip(before["point"].tolist(), before["error"], strict=True))
    if len(failures) == len(scenario.points):
        raise _NothingRan(f"every sweep point failed. At {describe(scenario.points[0])}: {failures[0]}")
    with staging(store.folder) as stage:
        for name, schema in job.schemas.items():
            write_table(store, scenario, name, schema, sorted(failures), stage / f"{name}.parquet")
        summary = summarise(scenario, stage / "speeds.parquet", job.schemas["speeds"])
        write_csv(summary, stage / "summary.csv")
        if FIRST_ARRIVALS in job.schemas:
            from experiments.runner.arrival import write_arrival  # SciPy takes a while to import.

            replicates = summary["replicates"].to_numpy()
            write_arrival(scenario, replicates, stage / f"{FIRST_ARRIVALS}.parquet", stage / "arrival.parquet")
        if REPLICATE_TRAITS in job.schemas:
            write_traits(scenario, stage / f"{REPLICATE_TRAITS}.parquet", stage / "traits.csv")
        if failures:
            write_csv(failure_table(scenario, failures), stage / "failures.csv")
        if report:
            from experiments.reports.run import write_report

            write_report(Run(stage, scenario), stage)
        entries = {"seed": scenario.seed, "scenario": storable(scenario.to_dict()), "identity": store.identity}
        if scenario.patch:
            entries["patch"] = f"{scenario.patch.subclass.__module__}.{scenario.patch.subclass.__qualname__}"
        publish(stage, store.folder, new_manifest("run", **entries), earlier, force=force)
    store.clear()
