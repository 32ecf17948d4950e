"""Selection on dispersal at a settled front (Wang et al. 2018, Fig. 13)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.fast.meanfield import SteppedRow
from abm.scenario import Scenario
from analysis.fronts.lattice import LatticeFront
from analysis.fronts.shape import check_watched


def mutant_share(scenario: Scenario, *, propensity: float, share: float = 0.01, generations: int = 100) -> pd.DataFrame:
    """A mutant's `share` of the front's patch and those beyond it, in each `generation`, with the front's `position`.

    The scenario's mean field runs for its `generations`. Then this share of every patch takes the new propensity.
    """
    check_watched(generations, 1)
    resident = scenario.dispersal.propensity
    if scenario.focal.typed or not isinstance(resident, float):
        raise InputError("A mutant needs one resident type, whose dispersal.propensity is a number. Remove [types].")
    if not (0 < propensity <= 1 and 0 < share < 1):
        raise InputError(f"A mutant's propensity and share lie between 0 and 1, not {propensity} and {share}.")
    front = LatticeFront.settled(scenario)
    both = front.scenario.at({"dispersal.propensity": 1.0, "types.propensities": [resident, propensity]})
    mixed = replace(front, scenario=both, row=SteppedRow(both), counts=front.counts * [1 - share, share])
    states = mixed.history(generations)
    tips = np.array([state.counts[max((state.edge or 0) - state.first, 0) :].sum(axis=0) for state in states])
    return pd.DataFrame(
        {
            "generation": np.arange(generations + 1),
            "share": tips[:, 1] / tips.sum(axis=1),
            "position": [(state.place() - front.place()) * scenario.landscape.spacing for state in states],
        }
    )
