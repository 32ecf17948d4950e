"""Pairs of treatments, and crossed factors."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from statsmodels.stats.oneway import anova_oneway

from analysis import glmm
from analysis.treatments.contrasts import BlockDesign, contrasts_of, effects_of
from analysis.treatments.permutation import treatments_p

LEVELS = {f"{a}/{b}": (a, b) for a in ("cold", "warm") for b in ("dry", "wet")}


def test_without_blocks_the_tests_are_welchs():
    generator = np.random.default_rng(0)
    groups = [generator.normal(mean, sd, size) for mean, sd, size in ((0, 3, 4), (1, 1, 12), (2, 2, 7))]
    speeds, layout = np.hstack(groups), BlockDesign(np.repeat(list("abc"), [4, 12, 7]), np.zeros(23))
    row, welch = contrasts_of(speeds, layout).iloc[0], stats.ttest_ind(groups[1], groups[0], equal_var=False)
    assert (row.difference_low, row.difference_high, row.p) == approx((*welch.confidence_interval(), welch.pvalue))
    assert layout.test(speeds[None], layout.all_differences)[3][0] == approx(anova_oneway(groups).pvalue, rel=0.02)


def test_one_of_each_in_every_block_gives_the_paired_test():
    speeds = np.random.default_rng(0).normal(size=(2, 6)) + 5 * np.arange(6)
    row = contrasts_of(speeds.ravel(), BlockDesign(np.repeat(list("ab"), 6), np.tile(np.arange(6), 2))).iloc[0]
    assert row.p == approx(stats.ttest_rel(*speeds).pvalue)


def test_blocks_that_hide_a_difference_leave_it_unknown():
    layout = BlockDesign(np.repeat(list("abc"), 4), np.repeat([1, 1, 2], 4))
    assert contrasts_of(np.arange(12.0) ** 2, layout)["p"].notna().tolist() == [True, False, False]


@pytest.mark.parametrize("blocks", [1, 2])
def test_the_level_holds_where_the_small_groups_vary_most(blocks):
    """The pooled tests would reject about a quarter of the time. 0.028 is 4.5 standard errors of 1200 trials."""
    generator, sizes = np.random.default_rng(1), [6, 18, 18, 6]
    treatments, block = np.repeat(list(LEVELS), sizes), np.arange(48) % blocks
    layout, found = BlockDesign(treatments, block), []
    for speeds in generator.normal(size=(1200, 48)) * np.repeat([4, 1, 1, 3], sizes) + 2 * block:
        found.append(
            [*effects_of(speeds, layout, "AB", LEVELS)["p"], treatments_p(speeds, treatments, block, 99, generator)]
        )
    assert (np.array(found) <= 0.05).mean(axis=0) == approx([0.05] * 4, abs=0.028)


def test_the_command_tells_an_effect_from_an_interaction(patchwave):
    generator = np.random.default_rng(2)
    paces = {
        (*levels, r): 2 + (levels[0] == "warm") + generator.normal(0, 0.1)
        for levels in LEVELS.values()
        for r in range(5)
    }
    rows = [(*name, day, pace * day) for name, pace in paces.items() for day in range(4)]
    table = pd.DataFrame(rows, columns=["heat", "water", "replicate", "day", "position"])
    table.to_csv("lab.csv", index=False)
    assert patchwave("glmm", "lab.csv", "--treatment", "heat,water", "-o", "out").returncode == 0
    effects = pd.read_csv("out/effects.csv", index_col="term")["p"]
    assert effects["heat"] < 1e-8 and effects[["water", "heat:water"]].min() > 0.01
    contrasts = pd.read_csv("out/contrasts.csv", index_col=["first", "second"])
    assert len(contrasts) == 6 and contrasts["difference"]["cold/dry", "warm/dry"] == approx(1, abs=0.29)
    uncrossed = glmm(table.query("heat == 'cold' or water == 'dry'"), treatment=["heat", "water"])
    assert uncrossed.effects is None and any("not fully crossed" in text for text in uncrossed.warnings)
