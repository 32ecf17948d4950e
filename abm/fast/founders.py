"""How each replicate begins: its own random stream, and its founders."""

import numpy as np

from abm.arrays import Floats, Ints
from abm.fast.chance.generator import next_word, seed
from abm.fast.classes import share_out, tally
from abm.fast.records import FloatGrid, Record, method
from abm.fast.world import World, copy
from abm.scenario import Scenario
from abm.streams import Stream


class Founders(Record):
    replicates: Ints  # their numbers
    first_word: np.uint64  # of the stream
    second_word: np.uint64
    counts: FloatGrid  # [layer, cell − low]: the totals alone, or a layer for each class
    low: int
    shares: Floats
    drawn: bool

    @method
    def begin(self, world: World, number: int) -> None:
        """Start the replicate at this place in `replicates`, in a world that is empty where it has no founders."""
        seed(world.dice, self.first_word, self.second_word, self.replicates[number])
        world.rate_key, world.shift = next_word(world.dice), 0.0
        low, high = self.low, self.low + self.counts.shape[1]
        if len(self.counts) == len(world.counts):
            for kind in range(len(self.counts)):
                copy(self.counts[kind], world.counts[kind, low:high])
            tally(world, low, high)
        else:
            for cell in range(low, high):
                share_out(world, cell, self.counts[0, cell - low], self.shares, self.drawn)


def founders_of(scenario: Scenario, replicates: range, stream: Stream, counts: Floats, low: int) -> Founders:
    return Founders(
        replicates=np.arange(replicates.start, replicates.stop, replicates.step, dtype=np.int64),
        first_word=np.uint64(stream[0]),
        second_word=np.uint64(stream[1]),
        counts=counts,
        low=low,
        shares=np.array(scenario.type_shares),
        drawn=scenario.agents,
    )
