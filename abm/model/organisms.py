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
NEXT_TO_NOBODY = 1e-9  # a share of capacity, at which growth per head is read where the parents weigh nothing


@dataclass(frozen=True)
class Classes:
    """A table with an entry for each class. Individuals of one class are alike, so a patch needs only their number.

    A class is a dispersal type with a neutral label, the types of the first label coming first. Or it is an age: first
    each age's survivors, and then the newborn of the ages that have any, who may move differently.
    """

    shares: tuple[float, ...]  # among founders and in a source; they sum to 1
    fecundities: tuple[float, ...]  # These multiply the births,
    propensities: tuple[float, ...]  # and these the chance of leaving.
    mortalities: tuple[float, ...]  # on the way
    counted: tuple[float, ...]  # the chance that a census finds one
    crowding: tuple[float, ...]  # its weight in its own species' crowd
    mature: tuple[bool, ...]  # whether it takes part in breeding, and so can be a mate
    columns: tuple[int, ...]  # where it stands in a record of counts: its age, or else its own number

    def __len__(self) -> int:
        return len(self.shares)

    @property
    def equally_fecund(self) -> bool:
        """Whether each has the births that the growth map gives."""
        return set(self.fecundities) == {1}


class AgeStructure(NamedTuple):
    names: tuple[str, ...]
    transitions: tuple[tuple[float, ...], ...]  # [to][from]
    newborn: tuple[float, ...]  # the shares of the newborn classes


class HeritableTrait(NamedTuple):
    """An individual's value `of` a quantity is multiplied by exp(z), where z = g + e. Only g is inherited."""

    of: str
    genetic_sd: float  # among founders
    environmental_sd: float
    sexual: bool
    cost: float

    @property
    def segregation_sd(self) -> float:
        """Of an offspring's g around the mean of its parents': the infinitesimal model (Fisher 1918)."""
        return self.genetic_sd * 0.5**0.5 * self.sexual

    @property
    def on_births(self) -> float:
        """A mother's births are multiplied by exp(on_births · z)."""
        return (self.of == "births") - self.cost


@dataclass(frozen=True, kw_only=True)
class Species:
    """How one species breeds and moves. Densities become individuals when multiplied by `scale`."""

    name: str
    number: int  # 0 for the focal species, and 1 for its competitor
    first: int  # where its classes begin among the model's
    capacity: float
    crowded: float  # One of the other species crowds it as so many of its own.
    scale: float
    classes: Classes
    typed: bool  # It has dispersal types, if only one.
    types: int
    unequal: bool  # Its classes have been given fecundities of their own.
    mutation: float  # the share of offspring whose type is drawn evenly anew
    ages: AgeStructure | None
    trait: HeritableTrait | None

    growth: str  # the kind of `offspring`
    offspring: Formula  # the growth map f(n), or in continuous time the growth rate
    rate: float
    rate_spread: float  # between patches
    threshold: float
    binomial: bool  # Births fill a patch's places, and so are capped at capacity. Otherwise they are Poisson.
    patch_shape: float | None  # of the gamma draw that all of a patch's breeders share
    mother_shape: float | None  # of each breeder's own
    female_share: float | None  # None without sexes
    mate_half: float | None  # None where every female finds a mate

    propensity: Formula  # of the cue, before it is shifted and clipped
    adult_weight: float  # in the cue
    competitor_weight: float
    shifted: bool  # by the environment
    concentration: float | None  # of clumps
    kernel: Kernel

    # In continuous time.
    diffusion: Formula
    death: float
    delay: float

    @property
    def role(self) -> str:
        return "competitor" if self.number else "focal"

    @property
    def rows(self) -> range:
        """Its classes among the model's."""
        return range(self.first, self.first + len(self.classes))

    @property
    def born(self) -> range:
        """Those of them that the young are born into."""
        return self.rows[len(self.ages.names) :] if self.ages else self.rows

    @property
    def columns(self) -> int:
        """The numbers in a patch's record: one for each type or age."""
        return max(self.classes.columns) + 1

    @property
    def room(self) -> float:
        """The capacity in individuals."""
        return self.capacity * self.scale

    @property
    def responds(self) -> bool:
        """Whether its movement depends on density."""
        return not (self.propensity.constant and self.kernel.width.constant and self.diffusion.constant)

    def births(self, growth: Formula, parents: float, kin: float, crowd: float) -> float:
        """The density of offspring from a density of `parents`, each with the growth per head at the `crowd`.

        `kin` is the part of that crowd which is of their own species. An Allee threshold reads only that.
        """
        if crowd == kin:
            crowd = crowd or NEXT_TO_NOBODY * self.capacity
            return growth.value(crowd) * (parents / crowd)
        free = without_threshold(growth)
        allee = 1.0 if free is growth else growth.value(kin) / (free.value(kin) or 1.0)
        return free.value(crowd) * (parents / crowd) * allee

    def mated_share(self, density: float) -> float:
        """The share of females that find a mate, where a patch at this density has its expected number of males."""
        if self.female_share is None or self.mate_half is None:
            return 1.0
        return mating_chance((1 - self.female_share) * density * self.scale, self.mate_half)


def without_threshold(growth: Formula) -> Formula:
    """A growth map without its Allee threshold: the very same one, if it has none."""
    has_one = dict(zip(growth.names, growth.arguments, strict=True)).get("threshold")
    return growth.with_argument("threshold", 0.0) if has_one else growth


class Step(NamedTuple):
    """The life cycle from one census to the next, so that a step leaves the population as it was counted."""

    handling: tuple[str, ...]  # what follows the last census; the first step has none of it
    living: tuple[str, ...]
    counting: tuple[str, ...]  # empty where every individual is simply counted


@dataclass(frozen=True)
class Model:
    """In each matrix, row i and column j say what one individual of class j is to class i. Read them only."""

    species: tuple[Species, ...]  # the focal one, and any competitor
    stages: tuple[str, ...]  # of a generation. The Mesa model and the compiled engine both follow this list.
    competes: bool  # Those above capacity die.
    censused: bool  # The census does not simply count everybody.

    @property
    def focal(self) -> Species:
        return self.species[0]

    @property
    def competitor(self) -> Species | None:
        return self.species[1] if len(self.species) > 1 else None

    @property
    def size(self) -> int:
        """The number of classes."""
        return self.species[-1].rows.stop

    @property
    def structured(self) -> bool:
        """Whether a crowd is anything but the plain number in a patch."""
        return bool(self.competitor or self.focal.ages)

    @cached_property
    def crowding(self) -> Floats:
        """Who crowds whom."""
        return np.array(
            [
                [
                    weight * (1.0 if other is one else one.crowded)
                    for other in self.species
                    for weight in other.classes.crowding
                ]
                for one in self.species
                for _ in one.rows
            ]
        )

    @cached_property
    def survival(self) -> Floats:
        """Who lives through breeding, and into which class. Without ages, nobody does."""
        matrix = np.zeros((self.size, self.size))
        if ages := self.focal.ages:
            matrix[: len(ages.names), self.focal.rows] = np.array(ages.transitions)[:, self.focal.classes.columns]
        return matrix

    @cached_property
    def inheritance(self) -> Floats:
        """Whose young are of which class. They keep their parent's species and label."""
        matrix = np.zeros((self.size, self.size))
        for one in self.species:
            by_type = np.where(
                np.eye(one.types), *(offspring_share(share, one.mutation, one.types) for share in (1, 0))
            )
            own = (
                np.array(one.ages.newborn)[:, None]
                if one.ages
                else np.kron(np.eye(len(one.rows) // one.types), by_type)
            )
            matrix[np.ix_(one.born, one.rows)] = own
        return matrix

    @property
    def grows_first(self) -> bool:
        return "breed" in self.stages[: self.stages.index("disperse")]

    @property
    def step(self) -> Step:
        census = self.stages.index("census")
        return Step(self.stages[census + 1 :], self.stages[:census], ("census",) * self.censused)
