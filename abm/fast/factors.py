"""Factors in compiled code. A stage holds those of its quantity, and asks for their product over its span."""

import numpy as np

from abm.arrays import Floats
from abm.compiling import inlined, signed, usable_in_compiled
from abm.fast.records import FloatGrid, Record, method
from abm.fast.world import World, fill, x_of, y_of
from abm.model import Species
from abm.rules import factors, splitmix
from abm.scenario import Scenario
from abm.scenario.factors import Quantity

usable_in_compiled(splitmix.keyed_word, factors.standard_normal)
_scheduled = inlined(factors.scheduled)
_patterned, _zoned = inlined(factors.patterned), inlined(factors.zoned)
_random_state = inlined(factors.random_state)
lognormal = inlined(factors.lognormal)


class Factor(Record):
    """Each kind of factor is a subclass."""

    @method
    def multiply(self, world: World, low: int, values: Floats) -> None:
        """Multiply `values[i]` by its value in the cell `low + i`, in this generation."""


class Schedule(Factor):
    values: Floats
    repeat: bool

    @method
    def multiply(self, world: World, low: int, values: Floats) -> None:
        value = _scheduled(self.values, self.repeat, world.generation)
        for i in range(len(values)):
            values[i] *= value


class Pattern(Factor):
    values: Floats

    @method
    def multiply(self, world: World, low: int, values: Floats) -> None:
        x = x_of(world, low)
        for i in range(len(values)):
            values[i] *= _patterned(self.values, x + i)


class Zone(Factor):
    zone: Floats
    spacing: float

    @method
    def multiply(self, world: World, low: int, values: Floats) -> None:
        x = x_of(world, low)
        for i in range(len(values)):
            values[i] *= _zoned(self.zone, (x + i) * self.spacing, world.generation)


class Map(Factor):
    values: FloatGrid  # [y, x], without the plane's frame

    @method
    def multiply(self, world: World, low: int, values: Floats) -> None:
        own = self.values[low // world.columns - 1, low % world.columns - 1 :]
        for i in range(len(values)):
            values[i] *= own[i]


class RandomFactor(Factor):
    number: int  # its place among the scenario's factors
    sd: float
    autocorrelation: float
    by_patch: bool
    by_generation: bool

    @method
    def multiply(self, world: World, low: int, values: Floats) -> None:
        key, generation = world.weather_keys[self.number], world.generation if self.by_generation else 1
        x, y = (x_of(world, low), y_of(world, low)) if self.by_patch else (signed(0), signed(0))
        for i in range(len(values)):
            last = world.weather[self.number, low + i if self.by_patch else 0]
            if last[0] != world.replicate or last[1] != generation:
                known = int(last[1]) if last[0] == world.replicate else 0
                last[2] = _random_state(key, x + i, y, generation, known, last[2], self.autocorrelation)
                last[0], last[1], last[3] = world.replicate, generation, lognormal(last[2], self.sd)
            values[i] *= last[3]


Factors = tuple[Factor, ...]


def factors_of(scenario: Scenario, quantity: Quantity, species: Species) -> Factors:
    acting = scenario.alone(species.number).factors_of(quantity)
    return tuple(_compiled(scenario, number) for number, name in enumerate(scenario.factor or ()) if name in acting)


def _compiled(scenario: Scenario, number: int) -> Factor:
    one = scenario.factors[number]
    match one.kind:
        case "schedule":
            return Schedule(values=np.array(one.values), repeat=bool(one.repeat))
        case "pattern":
            return Pattern(values=np.array(one.values))
        case "zone":
            return Zone(zone=np.array(one.zone), spacing=scenario.landscape.spacing)
        case "map":
            return Map(values=scenario.grid_of(one).values)
    return RandomFactor(
        number=number,
        sd=one.sd or 0.0,
        autocorrelation=one.autocorrelation or 0.0,
        by_patch=one.by_patch,
        by_generation="generation" in (one.by or ()),
    )


@inlined
def product(found: Factors, world: World, low: int, values: Floats) -> Floats:
    """Fill `values` with the factors' product in the cells from `low` on, and return them."""
    fill(values, 1.0)
    for place in range(len(found)):
        found[place].multiply(world, low, values)
    return values
