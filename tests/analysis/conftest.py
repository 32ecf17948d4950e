import numpy as np
import pandas as pd
import pytest

from abm.lab import Lab
from abm.streams import stream_of
from analysis.engines import simulate
from experiments.bundled import load


@pytest.fixture(scope="session")
def lab():
    """Makes a long table of one simulated experiment, from a bundled scenario with some settings."""

    def table(name="microcosm", settings=None, *, replicates=20, patches=range(-5, 6), treatment="A", seed=0):
        scenario = load(name, settings)
        stream, apart = stream_of(seed, {"lab": treatment}), np.arange(replicates)
        counts = simulate(scenario, range(replicates), stream, "counts", lab=Lab(stream, apart, apart)).counts
        replicate, generation, patch = np.indices((replicates, scenario.generations + 1, len(patches))).reshape(3, -1)
        columns = {"replicate": replicate, "generation": generation, "patch": patch + patches[0]}
        return pd.DataFrame({"treatment": treatment, **columns, "count": counts.dense(patches[0], patches[-1]).ravel()})

    return table


@pytest.fixture
def small():
    """Two treatments that use the same ids, released in patch 3 of 5. One front has a gap, one population dies."""
    censuses = {
        ("café", 1): [[0, 0, 9, 0, 0], [0, 2.5, 8, 0, 0], [1, 0, 7, 3, 0]],
        ("café", 2): [[0, 0, 9, 0, 0], [0, 0, 4, 1, 0], [0, 0, 0, 0, 0]],
        ("Big K", 1): [[0, 0, 9, 0, 0], [0, 1, 1200, 2, 0], [0, 4, 9, 5, 6]],
    }
    rows = [
        (*key, generation, patch, count)
        for key, history in censuses.items()
        for generation, counts in enumerate(history)
        for patch, count in enumerate(counts, 1)
    ]
    return pd.DataFrame(rows, columns=["treatment", "replicate", "generation", "patch", "count"])
