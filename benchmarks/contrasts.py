"""How often glmm's tests of speeds reject at the 5% level when no treatment has an effect."""

import numpy as np

from analysis.treatments.contrasts import BlockDesign, contrasts_of, effects_of
from analysis.treatments.permutation import permutation_p, treatments_p

TRIALS = 2000
LEVELS = {f"{a}/{b}": (a, b) for a in "12" for b in "12"}
DESIGNS = [  # replicates, their standard deviations, and blocks
    ([10, 10, 10, 10], [1, 1, 1, 1], 1),
    ([4, 16, 16, 4], [3, 1, 1, 3], 1),
    ([4, 16, 16, 4], [1, 3, 3, 1], 1),
    ([6, 18, 12, 6], [4, 1, 2, 1], 3),
]

print("replicates, sd, blocks: a pair, a factor, the interaction, the permutation test, and one with pooled variances")
for sizes, deviations, blocks in DESIGNS:
    generator, treatments, block = (
        np.random.default_rng(1),
        np.repeat(list(LEVELS), sizes),
        np.arange(sum(sizes)) % blocks,
    )
    layout, found = BlockDesign(treatments, block), []
    for speeds in generator.normal(size=(TRIALS, len(block))) * np.repeat(deviations, sizes) + 2 * block:
        factor, _, interaction = effects_of(speeds, layout, "AB", LEVELS)["p"]
        tests = (
            treatments_p(speeds, treatments, block, 199, generator),
            *permutation_p(speeds[None], treatments, block, 199, generator),
        )
        found.append([contrasts_of(speeds, layout)["p"][0], factor, interaction, *tests])
    print(sizes, deviations, blocks, *(f"{share:.1%}" for share in (np.array(found) <= 0.05).mean(axis=0)))
