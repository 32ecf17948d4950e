from pathlib import Path

import numpy as np
import pytest

import patchwave as pw

pytestmark = pytest.mark.filterwarnings("ignore::patchwave.Doubt")
TABLE = Path(__file__).parents[2] / "data/simulated-capacities.csv"
LARGE = {"treatments": {"large": {"landscape.capacity": 400}}, "progress": None}


def test_whole_numbers_may_be_written_as_floats():
    written = {"replicates": np.array([4.0, 6.0]), "generations": 4.0, "experiments": 1e2, "seed": np.float32(3)}
    plain = {"replicates": [4, 6], "generations": 4, "experiments": 100, "seed": 3}
    assert str(pw.power("microcosm", **LARGE, **written, workers=1.0)) == str(pw.power("microcosm", **LARGE, **plain))


@pytest.mark.parametrize(
    ("verb", "first", "wrong"),
    [
        (pw.glmm, TABLE, {"permutations": 999.5}),
        (pw.glmm, TABLE, {"seed": "1"}),
        (pw.glmm, TABLE, {"threshold": "2"}),
        (pw.read_counts, TABLE, {"patches": float("inf")}),
        (pw.fit, TABLE, {"simulations": None}),
        (pw.power, "microcosm", {"replicates": [4, 6.5]}),
        (pw.power, "microcosm", {"treatments": {"large": 400}}),
        (pw.run, "microcosm", {"force": "no"}),
        (pw.run, "microcosm", {"workers": True}),
        (pw.theory, "microcosm", {"output": 3}),
        (pw.front_diffusion, "microcosm", {"burn_in": "10"}),
        (pw.follow, "microcosm", {"replicate": float("nan")}),
    ],
)
def test_a_wrong_type_is_one_message_that_names_it(verb, first, wrong):
    with pytest.raises(pw.InputError, match=rf"{next(iter(wrong))}\S* must be"):
        verb(first, **wrong)
