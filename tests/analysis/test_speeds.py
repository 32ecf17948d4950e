import numpy as np
import pytest
from scipy import stats

from analysis.speeds import interval_half_width, share_interval


def test_students_interval_on_both_sides_of_the_series():
    counts = np.array([2, 9, 150, 151, 200, 1e6])
    expected = stats.t.ppf(0.995, counts - 1) / np.sqrt(counts)
    assert interval_half_width(counts, np.ones(6)) == pytest.approx(expected, rel=3e-10)
    assert interval_half_width(counts[3:], np.ones(3)) == pytest.approx(expected[3:], rel=3e-10)


@pytest.mark.parametrize("alive", [0, 7, 20])
def test_the_interval_of_a_share_is_wilsons(alive):
    expected = stats.binomtest(alive, 20).proportion_ci(0.99, "wilson")
    assert share_interval(np.float64(alive / 20), np.float64(20)) == pytest.approx(tuple(expected), abs=1e-12)
