"""What ties replicates to a real experiment: who shares whose weather, and where each was first counted."""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.arrays import Floats, Ints
from abm.rules.splitmix import keyed_word
from abm.scenario import Scenario
from abm.scenario.start import with_competitor
from abm.streams import Stream

Keys = NDArray[np.uint64]


class Starts(NamedTuple):
    """On a row, each replicate begins at its own `generations[replicate]` with `totals[replicate, patch − first]`.

    A `competitor`'s counts are laid out alike. Without them, it starts as the scenario says.
    """

    first: int
    totals: Floats
    generations: Ints
    competitor: Floats | None = None

    def by_species(self, scenario: Scenario) -> tuple[int, Floats]:
        """The first patch, and `counts[replicate, species, patch − first]`."""
        if self.competitor is None or scenario.model.competitor is None:
            return with_competitor(scenario, self.first, self.totals)
        return self.first, np.stack([self.totals, self.competitor], axis=1)


@dataclass(frozen=True)
class Lab:
    """For each replicate being simulated, the number of its experiment, and of its block within that.

    `stream` must be the same for all treatments, which then share their weather as they shared their incubators.
    """

    stream: Stream
    experiments: Ints
    blocks: Ints
    starts: Starts | None = None


def weather_keys(scenario: Scenario, replicates: range, stream: Stream, lab: Lab | None = None) -> Keys:
    """`[replicate, factor]`: the keys from which random factors follow. Without a lab, no two replicates share one."""
    keys = np.zeros((len(replicates), len(scenario.factor or ())), dtype=np.uint64)
    for column, (name, factor) in enumerate((scenario.factor or {}).items()):
        if lab is None or factor.shared == "replicate":
            (first, second), groups, blocks = stream, np.array(replicates), np.zeros(len(replicates), dtype=np.int64)
        else:
            (first, second), groups, blocks = lab.stream, lab.experiments, (lab.blocks + 1) * (factor.shared == "block")
        named = first ^ int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), "little")
        keys[:, column] = keyed_word(keyed_word(np.uint64(named), groups) ^ np.uint64(second), blocks)  # type: ignore[arg-type]
    return keys
