"""The paper's three models, by their bundled scenarios."""

import numpy as np

GROWTH, PROPENSITY, DISTANCE = "fluctuating-growth", "fluctuating-propensity", "fluctuating-distance"

# The two models of density-dependent dispersal: their names in words, and the tables of their responses.
RESPONSES = {
    PROPENSITY: ("propensity model", "dispersal.propensity"),
    DISTANCE: ("distance model", "dispersal.kernel.variance"),
}


def evenly(low: float, high: float, count: int) -> list[float]:
    return np.linspace(low, high, count).round(6).tolist()
