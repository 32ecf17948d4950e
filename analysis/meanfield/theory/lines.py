"""A sparse population's types as lines of descent, each of which spreads on its own."""

from typing import NamedTuple

import numpy as np

from abm.rules.life_cycle import offspring_share
from abm.scenario import Scenario


class Line(NamedTuple):
    """Multipliers on the births, on the chance of leaving, and on that of leaving and arriving."""

    births: float
    leaves: float
    arrives: float


def lines_of(scenario: Scenario) -> list[Line]:
    """Types that breed true are a line each. Those that are drawn anew are one. With some mutation there are none."""
    fecundities, redrawn, count = (
        np.array(scenario.focal.classes.fecundities),
        scenario.focal.mutation,
        len(scenario.focal.classes),
    )
    if scenario.redraws:
        weights = [fecundities * scenario.focal.classes.shares]
        if scenario.model.grows_first:  # The offspring disperse, and not those who were redrawn.
            total = weights[0].sum() or 1.0
            weights = [total * np.array([offspring_share(one / total, redrawn, count) for one in weights[0]])]
    elif redrawn and count > 1:
        weights = [fecundities / count] if redrawn == 1 else []
    else:
        weights = [row for row, share in zip(np.diag(fecundities), scenario.focal.classes.shares, strict=True) if share]
    leaves = np.array(scenario.focal.classes.propensities)
    arrives = leaves * (1 - np.array(scenario.focal.classes.mortalities))
    return [Line(row.sum(), *(row @ chances / (row.sum() or 1.0) for chances in (leaves, arrives))) for row in weights]
