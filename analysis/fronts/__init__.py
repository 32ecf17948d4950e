"""A front's diffusion, its regime, and the rhythm, shape and responses of a settled one."""

from typing import TYPE_CHECKING

from abm.lazy import lazy_names

if TYPE_CHECKING:
    from analysis.fronts.diffusion_constants import diffusion_estimates, diffusion_exponent
    from analysis.fronts.perturbation import mutant_share, perturbation_shift, relaxation, relaxation_law
    from analysis.fronts.plateaus import noisy_staircase, plateau_width
    from analysis.fronts.shape import advance_spectrum, front_advance, moving_profile

__all__ = [
    "advance_spectrum",
    "diffusion_estimates",
    "diffusion_exponent",
    "front_advance",
    "moving_profile",
    "mutant_share",
    "noisy_staircase",
    "perturbation_shift",
    "plateau_width",
    "relaxation",
    "relaxation_law",
]
__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "diffusion_constants": "diffusion_estimates diffusion_exponent",
        "perturbation": "mutant_share perturbation_shift relaxation relaxation_law",
        "plateaus": "noisy_staircase plateau_width",
        "shape": "advance_spectrum front_advance moving_profile",
    },
)
