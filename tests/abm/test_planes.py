"""Kernels in two dimensions against their definitions, and a straight front against a row's."""

import numpy as np
import pytest
from scipy import stats

from abm import InputError
from abm.model import plane_kernels

KERNELS = {
    "random-walk": {"kind": "random-walk", "steps": 3},
    "normal": {"kind": "normal", "variance": 2},
    "laplace": {"kind": "laplace", "variance": 4},
    "cauchy": {"kind": "cauchy", "scale": 0.8},
}
VARYING = {"factor.same": {"of": "kernel", "kind": "pattern", "values": [1]}}
ONE_MOVE = {"generations": 1, "growth": {"kind": "linear", "rate": 1}, "dispersal.propensity": 1}


def grid_of(run, size):
    """The last census, summed over the replicates."""
    _, generation, x, y = run.counts.cells()
    found, last = np.zeros((size, size)), generation == generation.max()
    np.add.at(found, (y[last] + size // 2, x[last] + size // 2), run.counts.values[last, 0])
    return found


def p_of_counts(counts, expected):
    """Poisson counts. Rare cells are pooled ring by ring, so that the tails are tested too."""
    places = np.abs(np.arange(len(counts)) - len(counts) // 2)
    groups = np.where(
        expected > 20, np.arange(counts.size).reshape(counts.shape) + 100, np.maximum.outer(places, places)
    )
    counts, expected = (np.bincount(groups.ravel(), one.ravel()) for one in (counts, expected))
    assert counts[expected < 5].sum() < 20 + 2 * expected[expected < 5].sum()
    kept = expected >= 5
    return stats.chi2.sf(((counts - expected)[kept] ** 2 / expected[kept]).sum(), kept.sum())


@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
@pytest.mark.parametrize("boundary", ["absorbing", "reflecting"])
def test_individuals_land_as_expected_on_every_engine(kernel, boundary, outcome):
    keys = {**ONE_MOVE, "dispersal.kernel": kernel, "landscape.patches": [41, 41], "landscape.boundary": boundary}
    expected = grid_of(outcome({**keys, "engine": "meanfield", "start.density": 1}), 41)
    drawn = {"dispersal.propensity": {"kind": "linear", "intercept": 1, "slope": 0}}
    for more, founders, replicates in (
        ({}, 2e6, 1),
        (drawn, 1e7, 1),
        (drawn, 400, 500),
        (VARYING, 3e5, 1),
        ({"engine": "mesa"}, 2e5, 1),
    ):
        counts = grid_of(outcome({**keys, **more, "start.density": founders}, replicates), 41)
        assert p_of_counts(counts, expected * founders * replicates) > 1e-4, more
    assert boundary == "absorbing" or expected.sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("kind", ["normal", "laplace", "cauchy"])
def test_a_kernel_is_round_and_its_shadow_is_the_rows(kind, small):
    plane = small({"dispersal.kernel": KERNELS[kind], "landscape.patches": [9, 9], "landscape.spacing": 0.5})
    stencil, beyond = plane_kernels.near_stencil(
        plane.focal.kernel, plane.kernel_width(0), 2000 if kind == "cauchy" else 200
    )
    both_ways = np.r_[1, np.full(len(stencil) - 1, 2)]
    row = small({"dispersal.kernel": KERNELS[kind], "landscape": {"capacity": 9, "patches": 99, "spacing": 0.5}})
    tails = row.at({"landscape.boundary": "absorbing"}).focal.kernel.tails()
    shadow = both_ways @ stencil * both_ways
    assert shadow[:12] == pytest.approx(-np.diff(tails[:12], prepend=1), rel=1e-4 if kind == "cauchy" else 1e-9)
    assert shadow.sum() + beyond == pytest.approx(1, abs=1e-9)
    assert stencil[6, 8] == pytest.approx(stencil[0, 10], rel=0.01)


@pytest.mark.parametrize("kind", ["random-walk", "normal", "laplace"])
@pytest.mark.parametrize("start", ["source", "step"])
def test_a_straight_front_on_a_plane_moves_as_in_a_row(kind, start, outcome):
    """A walk spends half of its steps on the other axis."""
    keys = {"engine": "meanfield", "generations": 15, "start": {"kind": start}, "front.measure": "biomass"}
    along = {**KERNELS[kind], "steps": 1.5} if kind == "random-walk" else KERNELS[kind]
    row = outcome({**keys, "dispersal.kernel": along, "landscape.patches": 200 if start == "source" else 101})
    plane = {**keys, "dispersal.kernel": KERNELS[kind], "landscape.patches": [200, 3]}
    assert outcome(plane).positions == pytest.approx(row.positions, rel=1e-7) and row.speeds[0] > 0.5
    if kind != "laplace":
        assert outcome({**plane, **VARYING}).positions == pytest.approx(row.positions, rel=1e-7)


def test_agents_on_a_strip_move_as_a_row_of_its_whole_width_does(outcome):
    keys = {"generations": 20, "start": {"kind": "source"}, "dispersal.kernel": KERNELS["laplace"]}
    keys |= {"front.measure": "biomass"}
    strip = outcome({**keys, "landscape.patches": [120, 1]}, 400, "speeds").speeds
    row = outcome({**keys, "landscape.patches": 120}, 400, "speeds", seed=2).speeds
    assert stats.ttest_ind(strip, row).pvalue > 1e-3 and stats.sem(row) < 0.01 * row.mean()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"dispersal.kernel": {"kind": "poisson", "mean": 1}}, "has no form in two dimensions"),
        ({"dispersal.kernel": KERNELS["laplace"], **VARYING, "engine": "meanfield"}, "only whole individuals"),
        ({"dispersal.kernel": KERNELS["cauchy"], "engine": "meanfield"}, "40,000 patches"),
        ({"start.cell": [300, 0]}, r"from \[0, 0\] at the top left to \[299, 199\]"),
        ({"start.cell": [3, 0], "start.at": "edge"}, "Remove one"),
        ({"start.cell": [3, 0], "landscape.patches": 9}, "needs two dimensions"),
    ],
)
def test_refusals(settings, words, small):
    with pytest.raises(InputError, match=words):
        small({"landscape.patches": [300, 200], **settings})
