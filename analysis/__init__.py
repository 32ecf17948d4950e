"""The analyses behind the commands. `fronts`, `meanfield` and `plots` hold the more special ones."""

from typing import TYPE_CHECKING

from abm import sources
from abm.lazy import lazy_names

if TYPE_CHECKING:
    from analysis.fronts.diffusion_constants import front_diffusion
    from analysis.fronts.diversity import diversity
    from analysis.fronts.regimes import front_regimes
    from analysis.inference.comparison import compare
    from analysis.inference.fitting import fit
    from analysis.invasion import Invasion, follow
    from analysis.tables.observations import Observations
    from analysis.tables.reading import read_counts
    from analysis.theory_table import theory
    from analysis.treatments.glmm import glmm
    from analysis.treatments.power import power

sources.watch(__file__)

__all__ = [
    "Invasion",
    "Observations",
    "compare",
    "diversity",
    "fit",
    "follow",
    "front_diffusion",
    "front_regimes",
    "glmm",
    "power",
    "read_counts",
    "theory",
]
__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "fronts.diffusion_constants": "front_diffusion",
        "fronts.diversity": "diversity",
        "fronts.regimes": "front_regimes",
        "invasion": "Invasion follow",
        "theory_table": "theory",
        "inference.comparison": "compare",
        "inference.fitting": "fit",
        "treatments.glmm": "glmm",
        "tables.observations": "Observations",
        "treatments.power": "power",
        "tables.reading": "read_counts",
    },
)
