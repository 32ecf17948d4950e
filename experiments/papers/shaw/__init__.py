"""Shaw, Lutscher and Popovic (2023): spatial sorting can speed a range's expansion up, or slow it down."""

from experiments.papers.shaw import lemmas, maps

TITLE = "Shaw et al. 2023: spatial sorting"
INTRODUCTION = (
    "Only the supplement was at hand. The main model is a reconstruction from its Table S1 and Eq. S1, and the "
    "maps' ranges are ours. Eqs. S18 and S19 are misprinted there, and are used as mended."
)
PARTS = (maps.main_model, maps.variants, lemmas.without_sorting, lemmas.two_types, maps.agents)
