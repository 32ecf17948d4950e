"""The quick parts of the study. `patchwave reproduce wang` runs it whole."""

import numpy as np
import pandas as pd
import pytest

from experiments.papers.wang import pushes, responses, staircases
from experiments.papers.wang.common import pulled_speed


@pytest.mark.parametrize(
    ("part", "holds"),
    [(responses.pulses, [True] * 4), (responses.selection, [True]), (staircases.half_speed, [True, False])],
)
def test_claims(paper, part, holds):
    part(paper)
    assert [claim[4] for claim in paper.claims] == holds
    assert all(claim[4] or claim[5] for claim in paper.claims)


def test_the_papers_pulled_speed():
    assert pulled_speed(3.33, 0.2) == pytest.approx(0.7449, abs=5e-5)


@pytest.mark.parametrize(("law", "ratio"), [(lambda t: np.exp(-0.1 * t), 1), (lambda t: t**-2.0, 0.5)])
def test_the_late_rate_tells_an_exponential_from_a_power(law, ratio):
    times = np.arange(1, 2001)
    table = pd.DataFrame({"generation": times, "deviation": law(times), "floor": 1e-28})
    assert pushes.late_rate(table) == pytest.approx(ratio, abs=0.01)
