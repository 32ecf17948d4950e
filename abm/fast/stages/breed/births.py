"""Births: a patch's expected offspring take their classes, and become whole individuals."""

import numpy as np

from abm.arrays import Floats, Ints
from abm.compiling import inlined
from abm.fast.by_count import Shares
from abm.fast.chance.alias import tables_for
from abm.fast.chance.poisson import PoissonDraws, poisson_draws
from abm.fast.classes import draw_classes, tally
from abm.fast.factors import Factors, factors_of, product
from abm.fast.records import IntGrid, method
from abm.fast.stage import Stage
from abm.fast.world import World, add, copy, fill
from abm.model import Species
from abm.rules import life_cycle
from abm.scenario import Scenario

_offspring_share = inlined(life_cycle.offspring_share)
_birth_places = inlined(life_cycle.birth_places)


class Inheritance(Stage):
    """Replaces each class's parents by its share of `world.young`."""

    redrawn: float
    types: int  # So many classes in a row have the same neutral label, which offspring always keep.
    drawn: bool  # `world.young` are individuals already, and their classes are drawn by those shares.

    @method
    def step(self, world: World, low: int, high: int) -> None:
        parents, young, kin = world.effort[low:high], world.young[low:high], world.scratch[0, low:high]
        classes, types, redrawn = len(world.counts), self.types, self.redrawn
        if classes == 1:
            copy(young, world.counts[0, low:high])
            return
        for first in range(0, classes, types):
            fill(kin, 0.0)  # the parents with this label
            for kind in range(first, first + types):
                add(world.breeders[kind, low:high], 1.0, kin)
            for kind in range(first, first + types):
                counts, breeders = world.counts[kind, low:high], world.breeders[kind, low:high]
                for i in range(len(counts)):
                    share = _offspring_share(breeders[i] / kin[i], redrawn, types) * (kin[i] / parents[i])
                    counts[i] = young[i] * share if kin[i] > 0 else 0.0
        if self.drawn:
            for cell in range(low, high):
                draw_classes(world, world.counts, cell, world.young[cell])
        tally(world, low, high)


class Recruitment(Stage):
    """With ages or a competitor: the classes that one species' young are born into take their `shares` of them."""

    first: int  # of those classes
    shares: Floats
    drawn: bool

    @method
    def step(self, world: World, low: int, high: int) -> None:
        born = world.counts[self.first : self.first + len(self.shares)]
        for kind in range(len(born)):
            fill(born[kind, low:high], 0.0)
            add(world.young[low:high], self.shares[kind], born[kind, low:high])
        for cell in range(low, high if self.drawn else low):
            draw_classes(world, born, cell, world.young[cell])
        tally(world, low, high)


class Ageing(Stage):
    """Those already alive survive into an age, or die. The last step's newborn are now like any of their age."""

    ages: Ints  # of each class
    transitions: IntGrid  # (from, to) for each that can happen, in the order of `from`
    chances: Floats
    draws: tuple[Shares, ...]  # For agents, each transition's share of those whose fate is still open.

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for age in range(len(world.by_age)):
            fill(world.by_age[age, low:high], 0.0)
        for kind in range(len(world.counts)):
            add(world.counts[kind, low:high], 1.0, world.by_age[self.ages[kind], low:high])
            fill(world.counts[kind, low:high], 0.0)
        moved = world.scratch[0, low:high]
        for place in range(len(self.chances)):
            left, older = world.by_age[self.transitions[place, 0], low:high], world.counts[self.transitions[place, 1]]
            if len(self.draws):
                self.draws[place].draw(world, left, moved)
                add(moved, -1.0, left)
                add(moved, 1.0, older[low:high])
            else:
                add(left, self.chances[place], older[low:high])


def _ageing(scenario: Scenario, species: Species) -> Stage:
    matrix = scenario.model.survival[: species.columns, : species.columns].T  # [from, to]
    transitions, still_open = np.argwhere(matrix), np.maximum(1 - (matrix.cumsum(axis=1) - matrix), matrix)
    shares = (matrix[matrix > 0] / still_open[matrix > 0]).tolist() if scenario.agents else []
    return Ageing(
        ages=np.array(species.classes.columns, dtype=np.int64),
        transitions=np.ascontiguousarray(transitions, dtype=np.int64),
        chances=matrix[matrix > 0],
        draws=tuple(Shares(tables=tables_for(f"ageing {at}", one), chance=one) for at, one in enumerate(shares)),
    )


class PoissonBirths(Stage):
    """Each class's expected number is replaced by a Poisson count."""

    first: int  # of the classes that the young are born into
    beyond: int
    draws: PoissonDraws

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for kind in range(self.first, self.beyond):
            self.draws.replace(world.rng, world.counts[kind, low:high])
        tally(world, low, high)


class BinomialBirths(Stage):
    """A patch has as many places as its capacity, and each is filled with the chance `world.young` / places."""

    capacity: float  # in individuals
    capacity_factors: Factors

    @method
    def step(self, world: World, low: int, high: int) -> None:
        young, room = world.young[low:high], product(self.capacity_factors, world, low, world.multipliers[low:high])
        for i in range(len(young)):
            places = _birth_places(self.capacity * room[i])
            young[i] = places if young[i] >= places else world.rng.binomial(places, young[i] / places)


class ExpectedBinomialBirths(BinomialBirths):
    """`world.young`, capped at capacity."""

    @method
    def step(self, world: World, low: int, high: int) -> None:
        young, room, plain = (
            world.young[low:high],
            product(self.capacity_factors, world, low, world.multipliers[low:high]),
            self.capacity,
        )
        for i in range(len(young)):
            capacity = plain * room[i]
            young[i] = capacity * (young[i] / capacity if young[i] < capacity else 1.0)


def stages(scenario: Scenario, species: Species) -> list[Stage]:
    model, born, drawn = scenario.model, species.born, scenario.agents
    found, counted = list[Stage](), drawn and species.binomial
    if model.structured:
        found.append(Recruitment(first=born.start, shares=model.inheritance[born, species.first], drawn=counted))
    else:
        found.append(Inheritance(redrawn=species.mutation, types=species.types, drawn=counted))
    if species.ages:
        found.insert(0, _ageing(scenario, species))
    if species.binomial:  # Their number is drawn first, and then their classes.
        kind = BinomialBirths if drawn else ExpectedBinomialBirths
        return [kind(capacity=species.room, capacity_factors=factors_of(scenario, "capacity", species)), *found]
    return [*found, PoissonBirths(first=born.start, beyond=born.stop, draws=poisson_draws())] if drawn else found
