"""Sullivan, Li, Miller, Neubert and Shaw (2017): density dependence makes invasion speeds fluctuate."""

from experiments.papers.frame import Paper
from experiments.papers.sullivan import cycles, delay, examples, maps
from experiments.papers.sullivan.models import FLUCTUATING

TITLE = "Sullivan et al. 2017: fluctuating invasion speeds"


def study(paper: Paper) -> None:
    paper.page.text(
        f"As in the paper's earlier version, a speed fluctuates where its amplitude is above {FLUCTUATING} distance "
        "units. The paper's text does not give its figures' grids, so these are ours."
    )
    examples.six_invasions(paper)
    maps.amplitude_maps(paper)
    examples.pushes(paper)
    cycles.overcompensation(paper)
    delay.delayed_recruitment(paper)
    maps.midpoints(paper)
    cycles.crowded_dispersal(paper)
    maps.cues(paper)
