"""The deterministic engines, the closed forms, and how a deterministic front's advances vary."""

from typing import TYPE_CHECKING

from abm.lazy import lazy_names

if TYPE_CHECKING:
    from analysis.meanfield.advances import bifurcation, cycle_length, late_advances, relative_amplitude
    from analysis.meanfield.theory.linear import linear_spread
    from analysis.meanfield.theory.plateau import half_plateau
    from analysis.meanfield.theory.reaction_diffusion import (
        crowding_speed,
        cubic_speed,
        fisher_speed,
        rescaled_cubic_speed,
    )
    from analysis.meanfield.theory.sorting import sorted_front, sorting_recursion, step_speed

__all__ = [
    "bifurcation",
    "crowding_speed",
    "cubic_speed",
    "cycle_length",
    "fisher_speed",
    "half_plateau",
    "late_advances",
    "linear_spread",
    "relative_amplitude",
    "rescaled_cubic_speed",
    "sorted_front",
    "sorting_recursion",
    "step_speed",
]
__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "advances": "bifurcation cycle_length late_advances relative_amplitude",
        "theory.linear": "linear_spread",
        "theory.plateau": "half_plateau",
        "theory.reaction_diffusion": "crowding_speed cubic_speed fisher_speed rescaled_cubic_speed",
        "theory.sorting": "sorted_front sorting_recursion step_speed",
    },
)
