"""Studies: the same bits however they are run, and nothing lost when they stop."""

import errno
import json
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from abm import InputError, Patch
from analysis.speeds import RunningMoments
from experiments import load, open_run, run
from experiments.output import UNFINISHED, locked
from experiments.runner import chunks, store, study


def sweep(**settings):
    small = {"generations": 40, "replicates": 12, "record": "counts", "sweep.landscape.capacity": [3, 20, 100]}
    return load("capacity-crowding", small | {key.replace("__", "."): value for key, value in settings.items()})


def assert_same(first, second):
    for table in ("summary", "speeds", "fronts", "counts")[: 4 if first.scenario.record == "counts" else 2]:
        pd.testing.assert_frame_equal(getattr(first, table), getattr(second, table), check_exact=True)


@pytest.fixture(scope="module")
def reference():
    return run(sweep(), workers=1)


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "_CHUNK_ROWS", 9000)


def test_the_tables_agree_with_each_other(reference):
    summary, speeds = reference.summary, reference.speeds.groupby("landscape.capacity")["speed"]
    assert summary["speed"].to_numpy() == pytest.approx(speeds.mean().to_numpy())
    low, high = stats.t.interval(0.99, 11, speeds.mean(), speeds.sem())
    assert summary[["speed_low", "speed_high"]].to_numpy() == pytest.approx(np.column_stack([low, high]))
    counts = reference.counts.query("generation == 40")
    colonized = (counts["patch"] > 0) & (counts["count"] > counts["landscape.capacity"] / 10)
    full = colonized.groupby([counts["point"], counts["replicate"]]).sum()
    assert full.tolist() == reference.fronts.query("generation == 40")["position"].tolist()
    assert (full / 40).tolist() == reference.speeds["speed"].tolist()
    assert [positions.shape for _, positions, _ in reference.paths()] == [(12, 1, 41)] * 3


def test_threads_processes_and_chunks_change_no_bit(reference, small_chunks, monkeypatch):
    assert_same(run(sweep(), workers=2), reference)
    monkeypatch.setattr(study, "_PROCESSES_PAY_FROM", 0)
    assert_same(run(sweep(), workers=2), reference)


def test_more_points_leave_the_earlier_ones_as_they_were(reference):
    wider = run(sweep(sweep__landscape__capacity=[50, 20.0]))
    assert wider.speeds["speed"][12:].tolist() == reference.speeds["speed"][12:24].tolist()


def test_raising_replicates_extends_a_study(reference, small_chunks, tmp_path):
    run(sweep(replicates=5), output=tmp_path, report=False)
    steps = []
    assert_same(run(sweep(), output=tmp_path, report=False, progress=lambda *step: steps.append(step)), reference)
    assert steps[0] == (15, 36)
    with pytest.raises(InputError, match="more replicates"):
        run(sweep(replicates=5), output=tmp_path)


@pytest.mark.parametrize("trouble", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
@pytest.mark.parametrize("writes", [7, 12])
def test_a_stopped_study_keeps_its_chunks_and_resumes(reference, small_chunks, tmp_path, monkeypatch, trouble, writes):
    write, written = store.write_atomically, []

    def failing(path, content):
        if len(written) == writes:
            raise trouble
        written.append(write(path, content))

    with monkeypatch.context() as patched, pytest.raises(type(trouble)):
        patched.setattr(store, "write_atomically", failing)
        run(sweep(replicates=10), output=tmp_path, report=False)
    with pytest.raises(InputError, match="unfinished"):
        open_run(tmp_path)
    with pytest.raises(InputError, match=r"unfinished \(they differ in generations\)"):
        run(sweep(generations=9), output=tmp_path)
    steps = []
    assert_same(run(sweep(), output=tmp_path, report=False, progress=lambda *step: steps.append(step)), reference)
    assert steps[0][0] > 0
    assert not (tmp_path / UNFINISHED).exists()


def test_a_study_stopped_while_its_tables_move_in_resumes(reference, tmp_path, monkeypatch):
    run(sweep(replicates=5), output=tmp_path, report=False)
    replace = type(tmp_path).replace

    def failing(self, target):
        if target.name == "speeds.parquet":
            raise KeyboardInterrupt
        return replace(self, target)

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(type(tmp_path), "replace", failing)
        run(sweep(), output=tmp_path, report=False)
    with pytest.raises(InputError, match="unfinished"):
        open_run(tmp_path)
    assert_same(run(sweep(), output=tmp_path, report=False), reference)


def wait_for(condition, process):
    for _ in range(6000):
        if found := condition():
            return found
        assert process.poll() is None
        time.sleep(0.02)
    raise AssertionError("it never happened")


def test_a_killed_command_resumes_with_the_seed_that_it_drew(program, tmp_path):
    scenario = load("capacity-null", {"seed": None, "replicates": 3000, "record": "speeds"})
    (tmp_path / "study.toml").write_text(scenario.to_toml(), encoding="utf-8")
    (tmp_path / "analysis.py").write_text("raise SystemExit('a user\\'s own script')", encoding="utf-8")
    with subprocess.Popen([program, "run", "study.toml", "-o", "out", "--workers", "1"], cwd=tmp_path) as process:
        wait_for(lambda: store.has_chunks(tmp_path / "out"), process)
        process.kill()
    said = []
    resumed = run(scenario, output=tmp_path / "out", report=False, notify=said.append)
    assert any(text.startswith("Resuming") for text in said)
    assert_same(resumed, run(load(tmp_path / "out" / "manifest.json")))


def test_a_cluster_that_loses_a_worker_gives_the_same_bits(program, tmp_path, small_chunks):
    distributed = pytest.importorskip("distributed")
    dask, where = shutil.which("dask", path=Path(program).parent), tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", where]
    scenario, processes = sweep(replicates=60), []
    try:
        for words in (["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2):
            processes.append(subprocess.Popen([dask, *words, *local], cwd=tmp_path, stderr=subprocess.DEVNULL))
        wait_for(lambda: where.exists() and where.read_text().endswith("}"), processes[0])
        address = json.loads(where.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            flying = []

            def watch(done, total):
                flying.append(client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
                if done >= total / 2:
                    processes[1].kill()

            clustered = run(scenario, scheduler=address, progress=watch)
            assert len(client.nthreads()) == 1
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert len(flying) > 30
    assert max(flying) <= 12
    assert_same(clustered, run(scenario))


def test_a_failing_point_is_reported_and_the_rest_finish(tmp_path):
    settings = {"competition.kind": "none", "sweep.growth.rate": [1.01, 9], "sweep.front.burn_in": [0, 45]}
    scenario = load("capacity-null", {"generations": 40, "replicates": 3, **settings})
    for replicates in (3, 4):
        results = run(scenario.with_settings({"replicates": replicates}), output=tmp_path, report=False)
        assert results.summary["replicates"].tolist() == [replicates, 0, 0, 0]
        assert results.summary["note"].tolist() == ["", "failed", "failed", "failed"]
        assert results.failures["growth.rate"].tolist() == [1.01, 9, 9]
        assert "without bound" in results.failures["error"][1]


def test_a_forced_study_that_fails_leaves_the_old_results(reference, tmp_path):
    run(sweep(), output=tmp_path, report=False)
    with pytest.raises(InputError, match="every sweep point failed"):
        run(sweep(competition__kind="none"), output=tmp_path, force=True)
    assert_same(open_run(tmp_path), reference)


def test_a_folder_in_use_is_refused(tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match="in use"):
        run(sweep(), output=tmp_path)


def test_a_study_too_large_for_the_disk_is_refused_and_a_million_points_start_at_once(tmp_path):
    axis = {"from": 1, "to": 1000, "step": 1}
    huge = sweep(sweep__landscape__capacity=axis, sweep__dispersal__propensity__half=axis, record="speeds")
    with pytest.raises(InputError, match="TB"):
        run(huge.with_settings({"replicates": 10**8}), output=tmp_path / "out")
    assert not (tmp_path / "out").exists()

    def stop(done, total):
        if done:
            assert done < total / 100
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(huge, progress=stop, workers=1)


def test_deterministic_points_are_run_once_with_no_spread():
    summary = run(
        sweep(sweep__engine=["fast", "meanfield"], landscape__capacity=50, sweep__landscape__capacity=None)
    ).summary
    assert summary["replicates"].tolist() == [12, 1]
    assert summary["speed_sd"][0] > 0 == summary["speed_sd"][1]
    assert np.isnan(run(sweep(replicates=1)).summary["speed_low"]).all()


def test_a_subclass_and_a_function_run_in_other_processes_and_are_not_mistaken_for_others(tmp_path, monkeypatch):
    class OneWay(Patch):
        def settle(self):
            if self.x < 0:
                self.arrivals = [0]
            super().settle()

    monkeypatch.setattr(study, "_PROCESSES_PAY_FROM", 0)
    scenario = load("microcosm", {"replicates": 5, "growth": lambda n: 3 * n})
    fronts = (
        run(scenario, patch=OneWay, workers=2, output=tmp_path).fronts.groupby("side", observed=True)["position"].max()
    )
    assert fronts["left"] == 0 < fronts["right"]
    assert len(open_run(tmp_path).speeds) == 5
    with pytest.raises(InputError, match="OneWay"):
        load(tmp_path)
    with pytest.raises(InputError, match="own_code"):
        run(scenario.with_settings({"growth": lambda n: 2 * n}), patch=OneWay, output=tmp_path)


@given(st.lists(st.integers(0, 200_000), max_size=4))
def test_moments_do_not_depend_on_how_values_arrive(cuts):
    values = np.random.default_rng(1).normal(5, 2, 200_000)
    whole, pieces = RunningMoments(), RunningMoments()
    whole.add(values)
    for piece in np.split(values, sorted(cuts)):
        pieces.add(piece)
    assert pieces.result() == whole.result() == pytest.approx((200_000, values.mean(), values.std(ddof=1)), rel=1e-12)
