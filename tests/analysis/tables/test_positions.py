"""Which way is outward, what a 0 means, and where traps stand. All data are invented."""

import numpy as np
import pandas as pd
import pytest

from analysis import read_counts

ADVANCE, RETREAT, SHORT = np.array([0, 1, 3, 4, 6]), np.array([0, -1, -3, -4, -6]), np.array([0, -1, 0, 0, 0])


def read(paths, **options):
    """`paths` are by replicate, or by replicate and side."""
    rows = [(*np.atleast_1d(name), time, at) for name, path in paths.items() for time, at in enumerate(path)]
    names = ["replicate", "side"][: len(rows[0]) - 2]
    return read_counts(pd.DataFrame(rows, columns=[*names, "generation", "position"]), **options)


def fronts(seen):
    return seen.paths()[seen.has_side].tolist()


def test_zero_means_nobody_although_a_front_fell_behind_the_origin():
    paths = {1: [20, 22, 24, 26, 28], 2: [20, 19, 22, 23, 25], 3: [20, 21, 21, 20, 0]}
    seen = read(paths, origin=20)
    assert fronts(seen) == [[0, 2, 4, 6, 8], [0, -1, 2, 3, 5], [0, 1, 1, 0, 0]]
    assert (seen.replicates["extinct"].tolist(), seen.warnings) == ([False, False, True], ())
    assert fronts(read(paths, origin=20, zeros="place", toward="higher"))[2] == [0, 1, 1, 0, -20]


def test_with_two_fronts_a_population_is_extinct_if_both_are_zero():
    paths = {(1, "left"): [9, 8, 7, 0], (1, "right"): [9, 10, 12, 0], (2, "left"): [9, 8, 8, 0]}
    seen = read(paths | {(2, "right"): [9, 11, 12, 13]}, origin=9)
    assert fronts(seen) == [[0, 1, 2, 0], [0, 1, 3, 0], [0, 1, 1, 0], [0, 2, 3, 4]]
    assert seen.replicates["extinct"].tolist() == [True, False]


def test_a_front_that_walks_to_zero_is_there():
    paths = {1: 6 - ADVANCE, 2: [6, 5, 4, 3, 2]}
    seen = read(paths, origin=6)
    assert fronts(seen)[0] == ADVANCE.tolist() and "--zeros nobody" in seen.warnings[0]
    assert read(paths, origin=6, zeros="nobody").replicates["extinct"].tolist() == [True, False]
    for sure in ({1: 4 - ADVANCE}, {(1, "left"): 4 - ADVANCE[:4], (1, "right"): 4 + ADVANCE[:4]}):
        seen = read(sure, origin=4)
        assert (fronts(seen)[0][:4], seen.warnings) == ([0, 1, 3, 4], ())


@pytest.mark.parametrize("other", [ADVANCE, ADVANCE + 2 * SHORT])
def test_distances_that_end_at_zero_are_doubted(other):
    paths = {1: other, 2: [0, 2, 4, 7, 0]}
    assert "--zeros nobody" in read(paths).warnings[-1]
    seen = read(paths, zeros="nobody", missing="NA")
    assert seen.emptied.sum() == 1 and seen.replicates["extinct"].tolist() == [False, True] and not seen.warnings


@pytest.mark.parametrize("behind", [RETREAT, SHORT])
@pytest.mark.parametrize(("side", "sign"), [((), 1), (("right",), 1), (("left",), -1)])
def test_a_retreat_is_no_advance(side, sign, behind):
    paths = {(1, *side): 30 + sign * ADVANCE, (2, *side): 30 + sign * behind}
    seen = read(paths, origin=30)
    assert fronts(seen) == [ADVANCE.tolist(), behind.tolist()] and "--toward either" in seen.warnings[0]
    seen = read(paths, origin=30, toward="either")
    assert (fronts(seen), seen.warnings) == ([ADVANCE.tolist(), (-behind).tolist()], ())


@pytest.mark.parametrize(("side", "sign"), [("right", 1), ("left", -1)])
def test_most_fronts_of_a_named_side_may_retreat(side, sign):
    true = np.array([ADVANCE, RETREAT, RETREAT, RETREAT])
    assert fronts(read({(at, side): 30 + sign * path for at, path in enumerate(true)}, origin=30)) == true.tolist()


@pytest.mark.parametrize(("side", "path", "toward"), [("right", RETREAT, "higher"), ("left", ADVANCE, "lower")])
def test_fronts_that_all_go_against_their_label_are_doubted(side, path, toward):
    paths = {(1, side): 30 + path}
    assert f"--toward {toward}" in read(paths, origin=30).warnings[0]
    seen = read(paths, origin=30, toward=toward)
    assert (fronts(seen), seen.warnings) == ([RETREAT.tolist()], ())


@pytest.mark.parametrize(("origin", "left"), [(30, -1), (None, -1), (None, 1), (1, 1)])
@pytest.mark.parametrize("last", [(ADVANCE, RETREAT), (RETREAT, ADVANCE)])
def test_one_of_two_fronts_may_retreat(origin, left, last):
    true = np.array([ADVANCE] * 4 + list(last))
    names = [(replicate, side) for replicate in (1, 2, 3) for side in ("left", "right")]
    given = (origin or 0) + np.tile([left, 1], 3)[:, None] * true
    assert fronts(read(dict(zip(names, given, strict=True)), origin=origin)) == true.tolist()


def test_a_replicate_that_is_numbered_from_its_other_end():
    paths = {(r, s): 20 + (2 * r - 3) * k * ADVANCE for r in (1, 2) for s, k in (("left", -1), ("right", 1))}
    assert fronts(read(paths, origin=20)) == [ADVANCE.tolist()] * 4


@pytest.mark.parametrize(("origin", "ways"), [(1, [1]), (-7, [1]), (20, [-1]), (20, [-1, 1])])
@pytest.mark.parametrize("nearest", [2, 3])
def test_traps_that_begin_some_way_from_the_origin(origin, ways, nearest):
    rows = [
        (replicate, time, origin + way * distance, 5 * (distance <= front))
        for replicate, path in ((1, ADVANCE), (2, 0 * ADVANCE))
        for time, front in enumerate(path)
        for way in ways
        for distance in range(nearest, 9)
    ]
    seen = read_counts(pd.DataFrame(rows, columns=["replicate", "week", "patch", "count"]), origin=origin)
    np.testing.assert_equal(fronts(seen), [[0, np.nan, 3, 4, 6]] * len(ways) + [[0] + [np.nan] * 4] * len(ways))
    assert not seen.replicates["extinct"].any() and f"{nearest} patches from the origin" in seen.warnings[0]
