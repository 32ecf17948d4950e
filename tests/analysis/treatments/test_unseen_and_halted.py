"""Fronts that are not seen, that halt or that retreat. All data are invented."""

import numpy as np
import pandas as pd
import pytest

from analysis.tables.reading import read_counts
from analysis.treatments.glmm import glmm


def positions(**treatments):
    rows = [
        (name, number, time, front)
        for name, paths in treatments.items()
        for number, path in enumerate(paths)
        for time, front in enumerate(path)
    ]
    return pd.DataFrame(rows, columns=["treatment", "replicate", "generation", "front"])


@pytest.mark.parametrize("measure", ["furthest", "colonized"])
@pytest.mark.parametrize("origin", [[], [0]])
def test_a_front_short_of_the_first_trap_does_not_steepen_the_slope(measure, origin):
    rows = [
        (speed, number, time, patch, 3 * (patch <= speed * time * (number < 3)))
        for speed in (1, 2)
        for number in range(4)
        for time in range(1, 9)
        for patch in (*origin, *range(5, 20))
    ]
    table = pd.DataFrame(rows, columns=["treatment", "replicate", "generation", "patch", "count"])
    result = glmm(table, origin=0, measure=measure, permutations=99)
    assert result.speeds["speed"].tolist() == pytest.approx([1, 2])
    assert any("3 (treatment 1), 3 (treatment 2). They may be the slowest" in text for text in result.warnings)


def test_a_front_that_is_overlooked_once_is_missing():
    table = positions(a=[[0, 1, 2, 3, 4]] * 2, b=[[0, 2, 4, 0, 8], [0, 2, 4, 6, 8]])
    assert "leaps back to 0" in read_counts(table).warnings[0]
    numbered = table.assign(front=(table["front"] + 5).mask(table.index == 13, 0))
    for seen in (read_counts(table, zeros="nobody"), read_counts(numbered, origin=5)):
        assert glmm(seen, permutations=99).speeds["speed"].tolist() == pytest.approx([1, 2]) and not seen.warnings
    assert not read_counts(positions(a=[[0, 1, 0, 2, 3]] * 2)).warnings


def test_fronts_that_halt_are_all_counted_and_the_advice_restores_the_order():
    paths = {
        name: [np.minimum(speed * np.arange(13), end) for end in (6, 7, 8, 9)]
        for name, speed in zip("ab", (1, 2), strict=True)
    }
    (text,) = (one for one in glmm(positions(**paths), permutations=99).warnings if "halt" in one)
    assert text.startswith("8 of 8 fronts") and '"generation<=3"' in text
    early = glmm(positions(**paths), where="generation<=3", permutations=99)
    assert early.speeds["speed"].tolist() == pytest.approx([1, 2])
    slow = np.random.default_rng(1).binomial(1, 0.2, (2, 6, 20)).cumsum(axis=2)
    assert not any("halt" in text for text in glmm(positions(a=slow[0], b=slow[1]), permutations=99).warnings)


def test_the_mixed_models_name_a_retreat_as_their_obstacle():
    table = positions(a=[[20, 18, 16, 14]] * 3, b=[[20, 21, 22, 23]] * 3)
    assert any("treatment a fronts lie behind" in text for text in glmm(table, origin=20, permutations=99).warnings)
