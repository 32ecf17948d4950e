"""The draws that stages ask for."""

from abm.arrays import Floats
from abm.fast.chance import samplers
from abm.fast.chance.generator import Generator
from abm.fast.records import method


class Dice(Generator):
    """A random generator with its samplers. As methods they are compiled once, and not again in each stage."""

    @method
    def binomial(self, trials: float, chance: float) -> float:
        return samplers.binomial(self, trials, chance)

    @method
    def gamma(self, shape: float) -> float:
        """With mean 1."""
        return samplers.gamma(self, shape)

    @method
    def poissons(self, means: Floats, drawn: Floats) -> None:
        """One draw for each mean, of at most BLOCK."""
        samplers.poissons(self, means, drawn)

    @method
    def binomials(self, trials: Floats, chances: Floats, drawn: Floats) -> None:
        """One draw for each number of trials, of at most BLOCK."""
        samplers.binomials(self, trials, chances, drawn)
