"""What a table means: its layout, origin, gaps and fronts."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from abm.errors import InputError
from abm.fronts import MEASURES, front_position
from analysis.tables.reading import read_counts
from analysis.tables.understood import describe
from experiments import load, run

KEYS = ["treatment", "replicate", "generation"]


def test_fronts_walls_and_extinction(small):
    seen = read_counts(small)
    assert seen.treatments == ["Big K", "café"]
    assert seen.paths("furthest")[:, :, -1].tolist() == [[1, 2], [2, 1], [0, 0]]
    assert seen.paths("colonized")[:, :, -1].tolist() == [[1, 2], [1, 1], [0, 0]]
    assert seen.replicates["extinct"].tolist() == [False, False, True]
    assert seen.replicates["at_wall"].tolist() == [True, True, False]
    assert read_counts(small, threshold=4).paths("colonized")[0, :, -1].tolist() == [0, 2]
    assert "Extinct populations: 1, namely 2 (treatment café)." in describe(seen)


@given(arrays(float, (2, 3, 7), elements=st.integers(0, 3)), st.integers(0, 2))
def test_fronts_are_measured_as_the_engines_measure_them(counts, threshold):
    replicate, generation, patch = np.indices(counts.shape).reshape(3, -1)
    table = pd.DataFrame({"replicate": replicate, "generation": generation, "patch": patch, "count": counts.ravel()})
    seen = read_counts(table, origin=3, threshold=threshold)
    for measure in ("furthest", "colonized"):
        for (unit, side, time), position in np.ndenumerate(seen.paths(measure)):
            outward = counts[unit, time, 4:] if side else counts[unit, time, 2::-1]
            assert position == front_position(outward, MEASURES[measure], threshold, 1)


@pytest.mark.parametrize(("header", "options"), [("P{}", {}), ("{}", {}), ("box-{}", {"patch_columns": "Box*"})])
def test_a_column_for_each_patch(header, options, small):
    wide = small.pivot(index=KEYS, columns="patch", values="count").rename(columns=header.format)
    pd.testing.assert_frame_equal(read_counts(wide, **options).counts, read_counts(small).counts)


def test_empty_patches_may_be_left_out_but_an_absent_census_is_not_empty(small):
    sparse = small[small["count"] > 0]
    seen = read_counts(sparse)
    assert np.isnan(seen.paths()[2, :, -1]).all() and not seen.replicates["extinct"].any()
    assert "--ended extinct" in seen.warnings[0]
    told = read_counts(sparse, ended="extinct", patches=5)
    pd.testing.assert_frame_equal(told.fronts, read_counts(small).fronts)
    pd.testing.assert_frame_equal(told.replicates, read_counts(small).replicates)


@pytest.mark.parametrize("blanked", [True, False])
def test_a_missing_census_has_no_front(blanked, small):
    gap = small.eval("treatment == 'café' and replicate == 1 and generation == 1")
    seen = read_counts(small.assign(count=small["count"].mask(gap)) if blanked else small[~gap])
    assert np.isnan(seen.paths()[1, :, 1]).all() and len(seen.fronts) == 16
    assert "Missing censuses: 1, namely replicate 1 (treatment café) at 1." in describe(seen)


def test_a_missing_count_spoils_only_the_fronts_that_depend_on_it(small):
    small.loc[small.eval("treatment == 'Big K' and generation == 2 and patch in (1, 4)"), "count"] = np.nan
    seen = read_counts(small)
    np.testing.assert_equal(seen.paths("furthest")[0, :, 2], [np.nan, 2])
    np.testing.assert_equal(seen.paths("colonized")[0, :, 2], [np.nan, np.nan])
    assert read_counts(small, blanks="empty").paths("colonized")[0, :, 2].tolist() == [1, 1]


def test_origins(small):
    assert read_counts(small[small["patch"] <= 3]).has_side.tolist() == [[True, False]] * 3
    shifted = small.assign(patch=small["patch"] + 10 * small["replicate"])
    pd.testing.assert_frame_equal(read_counts(shifted).fronts, read_counts(small).fronts)
    later = small[small["generation"] > 0]
    assert any(note.startswith("Origin: patch 1, assumed") for note in read_counts(later).notes)
    np.testing.assert_equal(
        read_counts(later.assign(patch=later["patch"] - 3)).paths(), read_counts(small).paths()[..., 1:]
    )
    with pytest.raises(InputError, match="the origin, patch 9, is outside patches 1 to 5"):
        read_counts(small, origin=9)


def test_repeated_measurements_are_combined_only_when_asked(small):
    twice = pd.concat([small.assign(observer="A"), small.assign(observer="B", count=3 * small["count"])])
    with pytest.raises(InputError, match=r'rows 31 and 76 measure the same patch.*differ in observer.*repeats="mean"'):
        read_counts(twice)
    once = read_counts(small).counts["count"]
    for options, times in (({"repeats": "mean"}, 2), ({"repeats": "sum"}, 4), ({"where": {"Observer": "B"}}, 3)):
        assert read_counts(twice, **options).counts["count"].equals(times * once)


@pytest.mark.parametrize(
    ("extra", "options", "message"),
    [
        ({"abundance": range(45)}, {}, "count, abundance could each be the count"),
        ({}, {"count": "cuont"}, "Did you mean count"),
        ({}, {"where": {"treatment": "C"}}, "keeps no row. That column holds: Big K, café"),
        ({"patch": 0.5}, {}, "row 1, column patch, is not a patch"),
        ({"replicate": None}, {}, "row 1, column replicate, is blank"),
        ({}, {"threshold": float("nan")}, "threshold="),
        ({}, {"count": "count", "time_columns": "*"}, "different kinds of table"),
    ],
)
def test_what_is_ambiguous_is_refused(extra, options, message, small):
    with pytest.raises(InputError, match=message):
        read_counts(small.assign(**extra), **options)


def test_positions_with_a_column_for_each_time():
    table = pd.DataFrame({"line": ["a", "b"], "day 1": [2, 3], "day 2": [None, 1], "day 7": [5, 0]})
    seen = read_counts(table, origin=1)
    assert seen.times.tolist() == [1, 2, 7] and seen.replicates["extinct"].tolist() == [False, True]
    np.testing.assert_equal(seen.paths()[:, 1], [[1, np.nan, 4], [2, 0, 0]])
    assert "--origin 1" in read_counts(table).warnings[0]


def test_our_own_fronts_read_back_with_left_ones_as_distances_or_coordinates(small):
    seen = read_counts(small)
    pd.testing.assert_frame_equal(read_counts(seen.fronts).fronts, seen.fronts)
    signed = seen.fronts.assign(furthest=seen.fronts["furthest"] * np.where(seen.fronts["side"] == "left", -1, 1))
    np.testing.assert_equal(read_counts(signed).paths(), seen.paths())


def test_a_runs_counts_give_its_fronts_with_types_added_up_and_the_sweep_as_treatments(tmp_path):
    settings = {"types.propensities": [0.5, 1], "sweep.landscape.capacity": [200, 400], "record": "counts"}
    run(load("microcosm", {"replicates": 3, **settings}), output=tmp_path, workers=1)
    counts, fronts = (read_counts(tmp_path / f"{name}.parquet") for name in ("counts", "fronts"))
    assert counts.treatments == fronts.treatments == ["200", "400"]
    np.testing.assert_equal(counts.paths("colonized"), fronts.paths())


def test_the_beetles(shared):
    path = shared / "counts/beetles/data-counts.csv"
    with pytest.raises(InputError, match="CASTCOUNT, CONFCOUNT could each be the count"):
        read_counts(path)
    fronts = read_counts(path, count="CASTCOUNT").fronts
    means = fronts[fronts["treatment"] == "A"].groupby("generation")["furthest"].mean()
    assert means.round(2).tolist() == [0, 2.33, 4.27, 6.00, 7.73, 9.07, 10.33, 11.73, 13.40]
    assert fronts["generation"][fronts["replicate"] == "62"].tolist() == [0, 1, 3, 4, 5, 6, 7, 8]


def test_the_mites_two_files_describe_the_same_populations(shared):
    counts, edges = (
        read_counts(shared / "counts/mites" / name, treatment="environment", replicate="line", origin=1)
        for name in ("dens.csv", "edge.csv")
    )
    assert len(counts.replicates) == 48 and (len(counts.times), len(edges.times)) == (5, 35)
    pd.testing.assert_frame_equal(counts.replicates.iloc[:, :4], edges.replicates.iloc[:, :4])
    assert counts.replicates["extinct"].sum() == 4
