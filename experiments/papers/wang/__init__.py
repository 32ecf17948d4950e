"""Wang, Matin, George and Korolev (2018), Figs. 1 to 15."""

from experiments.papers.wang import beyond, models, noise, phases, pushes, responses, staircases

TITLE = "Wang et al. 2018: pinned, locked, pushed and pulled fronts"
INTRODUCTION = "The paper's m is our propensity, its r our growth rate, and its c* our Allee threshold."
PARTS = (
    models.four_classes,
    staircases.growth_maps,
    responses.pulses,
    staircases.half_speed,
    staircases.pulled_fronts,
    phases.phase_diagram,
    phases.unlocked_share,
    pushes.lasting_shifts,
    pushes.return_to_shape,
    noise.robust_plateaus,
    noise.diffusive_front,
    noise.wandering,
    phases.crowded_dispersal,
    responses.selection,
    beyond.two_dimensions,
    beyond.seasons,
)
