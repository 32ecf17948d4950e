"""What one formula says about one scenario."""

import math
from typing import Literal, NamedTuple

from abm.scenario import Scenario

# How a formula's speed stands to the long-run speed of the scenario's mean field, on a landscape without end.
# An analogy is exact for a similar model, and shows only the trend.
Standing = Literal["exact", "lower bound", "approximation", "analogy", "does not apply"]


class Prediction(NamedTuple):
    """A speed in distance a generation, with a `note` on what it rests on, or on why the formula does not apply.

    The other numbers are NaN unless the formula gives them: the tail's `decay` rate, the high disperser's `share`
    of the front, and the range of the propensity in which the front is locked at half a patch a generation.
    """

    standing: Standing
    note: str
    speed: float = math.nan
    decay: float = math.nan
    share: float = math.nan
    plateau_low: float = math.nan
    plateau_high: float = math.nan
    speed_diagonal: float = math.nan  # in two dimensions, where `speed` is along an axis

    @property
    def applies(self) -> bool:
        return self.standing != "does not apply"

    @property
    def reason(self) -> str:
        """Why the formula does not apply. It is empty where it does."""
        return "" if self.applies else self.note


def not_applicable(reason: str) -> Prediction:
    return Prediction("does not apply", reason)


def plain_life_cycle(scenario: Scenario) -> dict[str, object]:
    """The needs of a formula that knows only of growth, dispersal and competition."""
    return {
        "a scenario with no factors, harvest or further stage": not (
            scenario.factor or scenario.harvest or scenario.added_stage
        ),
        "types of equal fecundity, which are neither shuffled nor redrawn": not (
            scenario.shuffles or scenario.redraws or not scenario.focal.classes.equally_fecund
        ),
        "every female to find a mate": not scenario.focal.mate_half,
    }


def first_unmet(needs: dict[str, object]) -> str:
    """A sentence for the first of a formula's needs that is not met, or an empty one."""
    return next((f"It needs {need}." for need, met in needs.items() if not met), "")
