import numpy as np
import pytest
from scipy import stats

from abm import InputError
from abm.scenario.model import Labelled
from analysis import diversity, front_regimes
from analysis.engines import simulate
from analysis.fronts.loss import settled_loss


def test_the_reference_losses():
    found = diversity("diversity-loss")
    table = found.diversity
    errors = np.hypot((table["loss_high"] - table["loss_low"]) / 4, [0.002, 0.001])
    assert (abs(table["loss"] - [0.086, 0.039]) < 3 * errors).all() and (errors < 0.04 * table["loss"]).all()
    assert table["effective_size"].tolist() == pytest.approx(1 / table["loss"])
    first, last = (found.heterozygosity.query(f"generation == {one}") for one in (0, 120))
    assert first["edge"].tolist() == pytest.approx([0.495] * 2, abs=0.001) and (last["core"] > 10 * last["edge"]).all()


def test_one_closed_patch_drifts_as_wright_and_fisher_say(plain):
    """Each of 40 places takes the label of a parent at random, so heterozygosity falls by 1/40."""
    keys = {"growth": {"kind": "piecewise", "rate": 1, "noise": "binomial"}, "dispersal__propensity": 0}
    keys |= {"start": {"kind": "release", "density": 40}, "landscape__capacity": 40, "generations": 100}
    found = diversity(plain(**keys, replicates=4000)).diversity.iloc[0]
    assert found["loss"] == pytest.approx(-np.log(39 / 40), abs=found["loss_high"] - found["loss_low"])


def test_the_interval_covers_the_truth():
    generator, covered = np.random.default_rng(1), 0
    for _ in range(200):
        shares = [np.full(100, 0.5)] * 7  # Drift sets in after a delay.
        for _ in range(90):
            shares.append(generator.binomial(20, shares[-1]) / 20)
        found = settled_loss(2 * np.transpose(shares) * (1 - np.transpose(shares)), 0)
        covered += found.loss_low < -np.log(0.95) < found.loss_high
    assert 180 <= covered <= 198


def test_a_decay_that_has_not_settled_gets_no_number(plain):
    keys = {"landscape__capacity": 1e5, "growth__rate": 2.5, "generations": 30, "replicates": 200}
    found = diversity(plain(**keys)).diversity.iloc[0]
    assert np.isnan(found["loss"]) and "Raise generations" in found["note"]


@pytest.mark.parametrize(
    "keys",
    [
        {"dispersal__concentration": 1.5, "dispersal__mortality": 0.2},
        {"dispersal__concentration": 3, "types": {"propensities": [0.2, 1], "fecundities": [1.4, 1], "mutation": 0.3}},
        {"types": {"propensities": [0.2, 1], "shares": [3, 1]}, "protocol": {"redraw": True, "shuffle": True}},
    ],
)
def test_labels_change_nothing_and_are_kept(keys, plain):
    walk = {"kind": "random-walk", "steps": 2}
    scenario = plain(**keys, generations=3, start={"kind": "release", "density": 30}, dispersal__kernel=walk)
    bare = simulate(scenario, range(6000), (1, 1), "counts").counts.dense(-3, 3)[:, -1]
    labelled = Labelled.model_validate(scenario.to_dict())
    counts = simulate(labelled, range(6000), (2, 2), "counts").counts.dense(-3, 3)[:, -1]
    assert stats.ks_2samp(bare, counts, method="asymp").pvalue.min() > 1e-4
    alone = simulate(labelled.at({"start.density": 1, "growth.rate": 9}), range(50), (3, 3), "counts").counts
    by_label = alone.values.reshape(len(alone.values), 2, -1).sum(axis=2).T
    present = np.array([np.bincount(alone.cells()[0], one) > 0 for one in by_label])
    assert (present.sum(axis=0) == 1).all() and present.any(axis=1).all()


@pytest.mark.parametrize(
    ("keys", "words"), [({"engine": "meanfield"}, "no individuals"), ({"landscape__patches": [5, 5]}, "two dimensions")]
)
def test_refusals(keys, words, plain):
    with pytest.raises(InputError, match=words):
        diversity(plain(**keys))


def test_semi_pushed_fronts_are_barely_faster_than_linear(plain):
    response = {"kind": "linear", "intercept": 0.1, "slope": 0}
    keys = {"engine": "meanfield", "generations": 8192, "growth__rate": 1.1, "dispersal__propensity": response}
    table = front_regimes(plain(**keys, sweep={"dispersal.propensity.slope": [0, 2e-4, 3e-4]}), workers=1)
    assert table["regime"].tolist() == ["pulled", "pushed", "pushed"]
    assert table["semi_pushed"].tolist() == [False, True, False]
