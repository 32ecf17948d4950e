"""The analyses behind the commands. `fronts`, `meanfield` and `plots` hold the more special ones."""

from typing import TYPE_CHECKING

from abm.lazy import lazy_names

if TYPE_CHECKING:
    from analysis.fronts.diffusion import front_diffusion
    from analysis.fronts.regimes import front_regimes
    from analysis.invasion import Invasion, follow
    from analysis.meanfield.theory.table import theory
    from analysis.microcosm.comparison import compare
    from analysis.microcosm.fitting import fit
    from analysis.microcosm.glmm import glmm
    from analysis.microcosm.observations import Observations
    from analysis.microcosm.power import power
    from analysis.microcosm.reading import read_counts

__all__ = [
    "Invasion",
    "Observations",
    "compare",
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
        "fronts.diffusion": "front_diffusion",
        "fronts.regimes": "front_regimes",
        "invasion": "Invasion follow",
        "meanfield.theory.table": "theory",
        "microcosm.comparison": "compare",
        "microcosm.fitting": "fit",
        "microcosm.glmm": "glmm",
        "microcosm.observations": "Observations",
        "microcosm.power": "power",
        "microcosm.reading": "read_counts",
    },
)
