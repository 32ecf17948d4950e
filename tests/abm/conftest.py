import numpy as np
import pytest

from abm import Scenario
from abm.streams import stream_of
from analysis.engines import simulate

_SMALL = {
    "generations": 3,
    "landscape": {"capacity": 30},
    "start": {"kind": "release", "density": 12},
    "growth": {"kind": "beverton-holt", "rate": 2.5},
    "dispersal": {"propensity": 0.5},
    "front": {"threshold": 0},
}


@pytest.fixture(scope="session")
def small():
    """A three-generation release, with dotted keys changed."""
    return lambda settings=None: Scenario.from_dict(_SMALL, settings)


@pytest.fixture(scope="session")
def outcome(small):
    def run(settings=None, replicates=1, keep="counts", seed=1):
        return simulate(small(settings), range(replicates), stream_of(seed), keep)

    return run


@pytest.fixture(scope="session")
def last_census():
    """`counts[replicate, y, x, type]` of the last generation, within `reach` of the origin. A competitor is last."""

    def dense(outcome, reach=6):
        replicate, generation, x, y = outcome.counts.cells()
        values = np.column_stack([one for one in (outcome.counts.values, outcome.counts.competitor) if one is not None])
        counts = np.zeros((len(outcome.speeds), 2 * reach + 1, 2 * reach + 1, values.shape[1]))
        kept = (generation == generation.max()) & (abs(x) <= reach) & (abs(y) <= reach)
        counts[replicate[kept], y[kept] + reach, x[kept] + reach] = values[kept]
        return counts

    return dense
