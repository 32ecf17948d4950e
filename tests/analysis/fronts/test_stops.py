"""A front that is stopped, or a population that is dying out, gets no settled number without a word."""

import re

import numpy as np
import pandas as pd
import pytest

import patchwave as pw
from analysis.fronts.estimate import estimate_diffusion
from analysis.fronts.paths import Paths
from analysis.fronts.stops import decline_note

pytestmark = pytest.mark.filterwarnings("ignore::patchwave.Doubt")
QUIET = {"workers": 1, "progress": False}
VERBS = (pw.run, pw.front_diffusion, pw.front_regimes, pw.diversity, pw.theory)
FREE = {"generations": 100, "replicates": 40, "landscape__capacity": 30, "growth__rate": 2.5, "front__threshold": 0}
FREE |= {"start": {"kind": "release", "density": 20}}


def zone(of, first, last, inside=0):
    return {"factor__gap": {"kind": "zone", "of": of, "from": first, "to": last, "inside": inside, "outside": 1}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (zone("survival", -20, -8), "left front is stopped"),
        (zone("propensity", 8, 20) | {"record": "speeds"}, "right front is stopped"),
        ({"factor__calm": {"kind": "schedule", "of": "propensity", "values": [1] * 60 + [0]}}, "fronts are stopped"),
        ({"generations": 6, "growth__kind": "linear", "growth__rate": 0.9}, "dying out"),
    ],
)
def test_every_verb_says_it(keys, words, plain):
    found = {verb: verb(plain(**FREE | keys), **QUIET) for verb in VERBS}
    assert all(words in " ".join(result.warnings) for result in found.values())
    assert found[pw.front_diffusion]["diffusion"].isna().all() and found[pw.front_regimes]["speed"].isna().all()


def test_a_barrier_that_is_never_reached_changes_nothing(plain):
    free, far = (plain(**FREE | keys) for keys in ({}, zone("survival", -600, -500)))
    assert pw.diversity(far, **QUIET).table.equals(pw.diversity(free, **QUIET).table)
    assert not any("stopped" in text for verb in VERBS for text in verb(far, **QUIET).warnings)


def test_diversity_says_that_one_front_is_slowed(plain):
    assert "unlike edges" in pw.diversity(plain(**FREE | zone("births", -999, -10, 0.7)), **QUIET).warnings[0]


def test_deaths_on_the_way_count_towards_a_decline(plain):
    """Half disperse, so a rate of 1.2 bears a mortality of a third."""
    assert not decline_note(plain(growth__rate=1.2, dispersal__mortality=0.3))
    assert decline_note(plain(growth__rate=1.2, dispersal__mortality=0.4))


def test_a_table_with_a_wall_on_one_side_gives_the_free_df():
    steps = np.random.default_rng(1).normal(1, 1, (40, 2, 400))
    positions = np.minimum(steps.cumsum(axis=2), [[200], [np.inf]])
    found = estimate_diffusion(Paths(positions))
    assert found.diffusion == pytest.approx(0.5, rel=0.15) and found.speed == pytest.approx(1, rel=0.05)
    assert "halts" in found.note and estimate_diffusion(Paths(steps.cumsum(axis=2))).note == ""
    positions[:, 0] = 0
    assert "One side's fronts" in estimate_diffusion(Paths(positions)).note


def test_the_nearer_wall_of_a_plane_ends_the_paths(plain):
    keys = FREE | {"replicates": 4, "landscape__patches": [120, 3], "start__cell": [10, 1]}
    assert pw.front_diffusion(plain(**keys), **QUIET)["status"][0] == "wall"


def test_a_long_row_costs_diversity_nothing(plain):
    """Its censuses in full would pass the limit."""
    short, long = (pw.diversity(plain(**FREE, landscape__patches=one), **QUIET) for one in ("open", 1_000_000))
    pd.testing.assert_frame_equal(long.heterozygosity, short.heterozygosity)


def test_too_long_a_run_is_told_a_length_that_fits(plain, monkeypatch):
    monkeypatch.setattr("abm.limits.RECORDED_COUNTS", 20_000)
    with pytest.raises(pw.InputError, match="Lower generations") as refusal:
        pw.diversity(plain(**FREE | {"generations": 400}), **QUIET)
    advised = int(re.search(r"generations to (\d+)", str(refusal.value))[1])
    assert len(pw.diversity(plain(**FREE | {"generations": advised}), **QUIET).heterozygosity) > 50


class Fenced(pw.Patch):
    def compete(self):
        super().compete()
        if abs(self.x) > 3:
            self.remove()


@pytest.mark.parametrize("threshold", [0, 0.1])
def test_a_subclass_of_patch_can_stop_a_front(threshold, plain):
    scenario = plain(**FREE | {"generations": 40, "replicates": 3, "front__threshold": threshold})
    (warning,) = pw.run(scenario, patch=Fenced, **QUIET).warnings
    assert "Both fronts are stopped" in warning
    assert pw.front_diffusion(scenario, patch=Fenced, **QUIET)["status"][0] == "stopped"
