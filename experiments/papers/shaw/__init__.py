"""Shaw, Lutscher and Popovic (2023): spatial sorting can speed a range's expansion up, or slow it down."""

from experiments.papers.frame import Paper
from experiments.papers.shaw import lemmas, maps

TITLE = "Shaw et al. 2023: spatial sorting"


def study(paper: Paper) -> None:
    paper.page.text(
        "Only the supplement was at hand. The main model is a reconstruction from its Table S1 and Eq. S1, and the "
        "maps' ranges are ours. Eqs. S18 and S19 are misprinted there, and are used as mended."
    )
    maps.main_model(paper)
    maps.variants(paper)
    lemmas.without_sorting(paper)
    lemmas.two_types(paper)
    maps.agents(paper)
