"""Figures. A `plot_` function returns a Matplotlib figure, and a `draw_` function fills axes of yours."""

from typing import TYPE_CHECKING

from abm.lazy import lazy_names
from analysis.plots import defaults, style  # noqa: F401  (defaults must come before Matplotlib)

if TYPE_CHECKING:
    from analysis.plots.diffusion import plot_diffusion_evidence, plot_diffusion_scaling, plot_diffusion_sweep
    from analysis.plots.fronts import (
        plot_advance,
        plot_moving_profile,
        plot_mutant_share,
        plot_noisy_staircase,
        plot_relaxation,
        plot_shift,
    )
    from analysis.plots.regimes import draw_phase_diagram, draw_staircase
    from analysis.plots.waves import (
        draw_advances,
        draw_bifurcation,
        draw_classes,
        draw_map,
        draw_profiles,
        draw_return_map,
    )

__all__ = [
    "draw_advances",
    "draw_bifurcation",
    "draw_classes",
    "draw_map",
    "draw_phase_diagram",
    "draw_profiles",
    "draw_return_map",
    "draw_staircase",
    "plot_advance",
    "plot_diffusion_evidence",
    "plot_diffusion_scaling",
    "plot_diffusion_sweep",
    "plot_moving_profile",
    "plot_mutant_share",
    "plot_noisy_staircase",
    "plot_relaxation",
    "plot_shift",
    "style",
]
__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "diffusion": "plot_diffusion_evidence plot_diffusion_scaling plot_diffusion_sweep",
        "fronts": "plot_advance plot_moving_profile plot_mutant_share plot_noisy_staircase plot_relaxation plot_shift",
        "regimes": "draw_phase_diagram draw_staircase",
        "waves": "draw_advances draw_bifurcation draw_classes draw_map draw_profiles draw_return_map",
    },
)
