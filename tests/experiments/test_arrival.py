"""arrival.parquet against the counts, and the reports of the bundled questions."""

import numpy as np
import pandas as pd
import pytest

from experiments import load, open_run, run

SMALL = {"generations": 6, "replicates": 6, "record": "counts"}


@pytest.mark.parametrize("engine", ["fast", "mesa", "meanfield"])
def test_arrival_is_what_the_counts_show(engine):
    sweep = {"sweep.front.threshold": [0.1, 50, 0]}
    found = run(load("island", {**SMALL, "engine": engine, "census.detection": 0.7, **sweep}))
    counts, keys = found.counts, ["point", "patch", "patch_y"]
    inside = counts[counts["count"] > np.maximum(60 * counts["front.threshold"], 0.5)]
    first = inside.groupby([*keys, "replicate"])["generation"].min().groupby(keys)
    arrival = found.arrival.set_index(keys).sort_index()
    assert len(arrival) == 3 * 61 * 41 and arrival.loc[(0, 0, 0), ["column", "row", "arrival"]].tolist() == [12, 27, 0]
    reached = arrival[arrival["reached"] > 0]
    assert reached.index.equals(first.size().index) and arrival["arrival"].count() == len(reached) > 30
    assert reached["arrival"].tolist() == first.median().tolist()
    assert reached["reached"].tolist() == pytest.approx(first.size() / found.summary["replicates"][0])


def test_a_study_on_a_map_is_extended_and_repeated_without_its_file(patchwave, tmp_path):
    assert patchwave("new", "own/mine.toml", "--like", "island").returncode == 0
    for count in (3, 7):
        done = patchwave("run", "own/mine.toml", "--set", "generations=9", "--set", f"replicates={count}", "-o", "a")
    assert "Resuming: 3 of 7" in done.stderr
    assert {"habitat.png", "arrival.png"} <= {path.name for path in (tmp_path / "a/figures").iterdir()}
    text = (tmp_path / "own/island.csv").read_text()
    (tmp_path / "own/island.csv").write_text(text.replace("0.9", "0.8", 1))
    assert "differ in maps" in patchwave("run", "own/mine.toml", "--set", "generations=9", "-o", "a").stderr
    (tmp_path / "own/island.csv").unlink()
    assert patchwave("run", "a/manifest.json", "-o", "b").returncode == 0
    pd.testing.assert_frame_equal(open_run("a").arrival, open_run("b").arrival)


def test_establishment_is_drawn_only_where_the_sweep_changes_it(tmp_path):
    for name, speeds in (("same", [0.1, 0.2]), ("changes", [0.1, 3])):
        keys = {"sweep.factor.climate.speed": speeds, "replicates": 5, "generations": 20}
        run(load("climate-shift", keys), output=tmp_path / name)
        assert (tmp_path / name / "figures/establishment.png").exists() == (name == "changes")
