"""Who lives on the landscape: species, their classes of individuals, and the stages of their life cycle."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.model.kernel import Kernel
from abm.rules.formula import Formula
from abm.rules.life_cycle import mating_chance, offspring_share

BUILT_IN_STAGES = ("breed", "disperse", "compete", "survive", "restock", "census", "handle")


@dataclass(frozen=True)
class Classes:
    """A table with an entry for each class. Individuals of one class are alike, so a patch needs only their number.

    A class is a dispersal type with a neutral label. The types of the first label come first.
    """

    shares: tuple[float, ...]  # among founders and in a source; they sum to 1
    fecundities: tuple[float, ...]  # These multiply the births,
    propensities: tuple[float, ...]  # and these the chance of leaving.
    mortalities: tuple[float, ...]  # on the way
    counted: tuple[float, ...]  # the chance that a census finds one

    def __len__(self) -> int:
        return len(self.shares)

    @property
    def equally_fecund(self) -> bool:
        """Whether each has the births that the growth map gives."""
        return set(self.fecundities) == {1}


@dataclass(frozen=True, kw_only=True)
class Species:
    """How one species breeds and moves. Densities become individuals when multiplied by `scale`."""

    capacity: float
    scale: float
    classes: Classes
    typed: bool  # It has dispersal types, if only one.
    types: int
    unequal: bool  # Its classes have been given fecundities of their own.
    mutation: float  # the share of offspring whose type is drawn evenly anew

    growth: str  # the kind of `offspring`
    offspring: Formula  # the growth map f(n), or in continuous time the growth rate
    rate: float
    threshold: float
    binomial: bool  # Births fill a patch's places, and so are capped at capacity. Otherwise they are Poisson.
    patch_shape: float | None  # of the gamma draw that all of a patch's breeders share
    mother_shape: float | None  # of each breeder's own
    female_share: float | None  # None without sexes
    mate_half: float | None  # None where every female finds a mate

    propensity: Formula  # of the cue, before it is shifted and clipped
    adult_weight: float  # in the cue
    concentration: float | None  # of clumps
    kernel: Kernel

    # In continuous time.
    diffusion: Formula
    death: float
    delay: float

    @property
    def room(self) -> float:
        """The capacity in individuals."""
        return self.capacity * self.scale

    @property
    def responds(self) -> bool:
        """Whether its movement depends on density."""
        return not (self.propensity.constant and self.kernel.width.constant and self.diffusion.constant)

    def mated_share(self, density: float) -> float:
        """The share of females that find a mate, where a patch at this density has its expected number of males."""
        if self.female_share is None or self.mate_half is None:
            return 1.0
        return mating_chance((1 - self.female_share) * density * self.scale, self.mate_half)


class Step(NamedTuple):
    """The life cycle from one census to the next, so that a step leaves the population as it was counted."""

    handling: tuple[str, ...]  # what follows the last census; the first step has none of it
    living: tuple[str, ...]
    counting: tuple[str, ...]  # empty where every individual is simply counted


@dataclass(frozen=True)
class Model:
    """In each matrix, row i and column j say what one individual of class j is to class i. Read them only."""

    focal: Species
    stages: tuple[str, ...]  # of a generation. The Mesa model and the compiled engine both follow this list.
    competes: bool  # Those above capacity die.
    censused: bool  # The census can err.

    @property
    def classes(self) -> Classes:
        return self.focal.classes

    @cached_property
    def inheritance(self) -> Floats:
        """Whose young are of which class. They keep their parent's label."""
        types, mutation = self.focal.types, self.focal.mutation
        by_type = np.where(np.eye(types), *(offspring_share(share, mutation, types) for share in (1, 0)))
        return np.kron(np.eye(len(self.classes) // types), by_type).astype(np.float64)

    @property
    def grows_first(self) -> bool:
        return self.stages.index("breed") < self.stages.index("disperse")

    @property
    def step(self) -> Step:
        census = self.stages.index("census")
        return Step(self.stages[census + 1 :], self.stages[:census], ("census",) * self.censused)
