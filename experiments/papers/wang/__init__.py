"""Wang, Matin, George and Korolev (2018), Figs. 1 to 15."""

from experiments.papers.frame import Paper
from experiments.papers.wang import beyond, models, noise, phases, responses, staircases

TITLE = "Wang et al. 2018: pinned, locked, pushed and pulled fronts"


def study(paper: Paper) -> None:
    models.four_classes(paper)
    staircases.growth_maps(paper)
    responses.pulses(paper)
    staircases.half_speed(paper)
    staircases.pulled_fronts(paper)
    phases.phase_diagram(paper)
    phases.unlocked_share(paper)
    responses.perturbations(paper)
    noise.robust_plateaus(paper)
    noise.wandering(paper)
    phases.crowded_dispersal(paper)
    responses.selection(paper)
    beyond.two_dimensions(paper)
    beyond.seasons(paper)
