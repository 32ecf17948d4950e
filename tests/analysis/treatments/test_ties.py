import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.treatments.glmm import glmm
from analysis.treatments.power import _detections


def fronts(speeds):
    rows = [
        (*treatment, replicate, time, speed * time)
        for treatment, own in speeds.items()
        for replicate, speed in enumerate(own)
        for time in range(4)
    ]
    return pd.DataFrame(rows, columns=["heat", "food", "replicate", "generation", "position"])


def test_ties_everywhere_leave_only_the_permutation_test():
    table = fronts({("a", "x"): [0.1] * 2, ("a", "y"): [0.2] * 2, ("b", "x"): [0.3] * 2, ("b", "y"): [0.7] * 2})
    found = glmm(table, treatment=["heat", "food"])
    assert found.contrasts["difference"][0] == pytest.approx(0.1)
    for doubt in (found.contrasts[["difference_low", "p"]], found.effects["p"], found.speeds["speed_low"]):
        assert doubt.isna().all(axis=None)
    assert found.permutation_p == pytest.approx(24 / 2520, abs=0.003) and "break the ties" in " ".join(found.warnings)


def test_a_tied_treatment_is_given_the_variance_of_the_others():
    varied = np.random.default_rng(1).normal(2, 0.3, 12)
    found = glmm(fronts({("a", "x"): [1.5] * 2, ("a", "y"): varied}), treatment="food", permutations=99)
    row = found.contrasts.iloc[0]
    error = varied.std(ddof=1) * np.sqrt(1 / 2 + 1 / 12)
    assert row["difference_high"] - row["difference"] == pytest.approx(stats.t.ppf(0.975, 11) * error, rel=0.03)
    assert found.speeds["speed_low"].isna().tolist() == [True, False]


def test_ties_give_power_no_more_than_shuffles_can():
    def detections(replicates, second):
        speeds = np.broadcast_to([[[0.1]], [[second]]], (2, replicates, 5))
        return _detections(speeds, 1, 0.05, np.random.default_rng(1))

    assert (detections(2, 0.3), detections(8, 0.1), detections(8, 0.3)) == (0, 0, 5)
