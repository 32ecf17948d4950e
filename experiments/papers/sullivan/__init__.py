"""Sullivan, Li, Miller, Neubert and Shaw (2017): density dependence makes invasion speeds fluctuate."""

from experiments.papers.sullivan import cycles, delay, examples, maps
from experiments.papers.sullivan.yardstick import FLUCTUATING, NODE

TITLE = "Sullivan et al. 2017: fluctuating invasion speeds"
INTRODUCTION = (
    f"Fronts in the models with generations are read off the paper's grid, whose nodes are {NODE:.4f} distance units "
    "apart. A speed fluctuates where its amplitude, the range of the last 20 advances, is above "
    f"{FLUCTUATING}, as in the paper's earlier version. The paper's text does not give the values that its maps "
    "run over, so these are ours."
)
PARTS = (
    examples.six_invasions,
    maps.amplitude_maps,
    maps.other_kernels,
    examples.pushes,
    cycles.overcompensation,
    delay.delayed_recruitment,
    maps.midpoints,
    cycles.crowded_dispersal,
    maps.cues,
)
