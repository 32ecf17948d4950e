"""How each replicate begins: its own random stream, its weather, and its founders."""

from typing import Annotated, NamedTuple

import numpy as np

from abm.arrays import Floats, Ints
from abm.fast.chance.generator import next_word, seed
from abm.fast.classes import share_out, tally
from abm.fast.records import Axes, Record, method
from abm.fast.world import World, copy
from abm.lab import Keys, Lab, weather_keys
from abm.scenario import Scenario
from abm.streams import Stream


class Start(NamedTuple):
    """`counts[start, layer, patch − first]` at `generations[start]`.

    There is one start for all replicates, or one for each. The layers are the totals alone, or one for each class.
    """

    first: int
    counts: Floats
    generations: Ints

    @classmethod
    def shared(cls, first: int, layers: Floats, generation: int = 0) -> "Start":
        return cls(first, np.ascontiguousarray(layers, dtype=np.float64)[None], np.array([generation], dtype=np.int64))


class Founders(Record):
    replicates: Ints  # their numbers
    first_word: np.uint64  # of the stream
    second_word: np.uint64
    weather_keys: Annotated[Keys, Axes(2)]  # [replicate, factor]
    counts: Annotated[Floats, Axes(3)]  # as in Start, from the cell `low` on
    generations: Ints
    low: int
    shares: Floats
    drawn: bool

    @method
    def begin(self, world: World, number: int) -> int:
        """Start the replicate at this place in `replicates`, and return its first generation.

        The world must be empty where it has no founders.
        """
        seed(world.census_rng, self.second_word, ~self.first_word, self.replicates[number])
        seed(world.rng, self.first_word, self.second_word, self.replicates[number])
        world.rate_key, world.shift = next_word(world.rng), 0.0
        world.replicate += 1
        for factor in range(len(world.weather_keys)):
            world.weather_keys[factor] = self.weather_keys[number, factor]
        start = number if len(self.counts) > 1 else 0
        layers, low, high = self.counts[start], self.low, self.low + self.counts.shape[2]
        if len(layers) == len(world.counts):
            for kind in range(len(layers)):
                copy(layers[kind], world.counts[kind, low:high])
            tally(world, low, high)
        else:
            for cell in range(low, high):
                share_out(world, cell, layers[0, cell - low], self.shares, self.drawn)
        return self.generations[start]


def founders_of(
    scenario: Scenario, replicates: range, stream: Stream, lab: Lab | None, start: Start, low: int
) -> Founders:
    return Founders(
        replicates=np.arange(replicates.start, replicates.stop, replicates.step, dtype=np.int64),
        first_word=np.uint64(stream[0]),
        second_word=np.uint64(stream[1]),
        weather_keys=weather_keys(scenario, replicates, stream, lab),
        counts=start.counts,
        generations=start.generations,
        low=low,
        shares=np.array(scenario.focal.classes.shares),
        drawn=scenario.agents,
    )
