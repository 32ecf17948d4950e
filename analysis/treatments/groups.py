"""What a test counts as independent: each replicate, or each group of replicates that share a source."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.arrays import Floats, Ints


class Independent(NamedTuple):
    """The mean speed of each independent unit that has one, with its treatment and its block."""

    speeds: Floats
    treatments: NDArray
    blocks: NDArray


def unit_numbers(replicates: pd.DataFrame) -> Ints:
    """Each replicate's. A group lies within one treatment."""
    if "group" not in replicates:
        return np.arange(len(replicates))
    return replicates.groupby(["treatment", "group"], sort=False).ngroup().to_numpy()


def independent(speeds: Floats, replicates: pd.DataFrame) -> Independent:
    """A group that spans several blocks weighs them alike, and is compared with those that span the same."""
    timed = replicates.assign(speed=speeds, unit=unit_numbers(replicates)).dropna(subset="speed")
    if "group" in replicates:
        means = {"speed": "mean", "treatment": "first"}
        cells = timed.groupby(["unit", "block"], as_index=False).agg(means)
        timed = cells.groupby("unit").agg(means | {"block": "\n".join})
    return Independent(*(timed[name].to_numpy() for name in ("speed", "treatment", "block")))
