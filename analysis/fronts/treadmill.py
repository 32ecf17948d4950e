"""A front that enters a competitor without end, on a short row that is moved along under it."""

import math

import numpy as np

from abm.arrays import Floats
from abm.fast.founders import Start
from abm.scenario import Scenario
from abm.streams import Stream
from analysis.fronts.settling import crowded_deviation
from analysis.onward import Onward

_STRETCH = 10  # generations between moves of the row
_COPIED = 4  # patches at its far end, at least


def paths_into_competitor(scenario: Scenario, replicates: int, stream: Stream, behind: int, spare: int) -> Floats:
    """`positions[replicate, generation]`. The row keeps so many patches `behind` the front, and to `spare` ahead.

    New ground is a copy of the far end, where the competitor lives alone, and so comes to its own equilibrium.
    """
    spacing, (focal, other) = scenario.landscape.spacing, scenario.model.species
    period = math.lcm(*(len(one.values or (1,)) for one in scenario.habitat.values()))
    copied = period * math.ceil(_COPIED / period)
    reach = fastest = 1 + 3 * crowded_deviation(scenario)  # of a front in a generation, until its pace is known
    counts, fronts = np.zeros((replicates, 2, behind + 1 + copied)), np.full(replicates, behind)
    counts[:, 0, : behind + 1], counts[:, 1, behind + 1 :] = math.ceil(focal.room), math.ceil(other.room)
    paths, offsets = np.zeros((replicates, scenario.generations + 1)), np.zeros((replicates, 1))
    row = scenario.at({"start": {"kind": "observed", "at": "edge"}, "competitor.start": {"density": 0}})
    for begin in range(0, scenario.generations, _STRETCH):
        end, width = min(begin + _STRETCH, scenario.generations), counts.shape[2]
        shifts = (fronts[:, None] - behind) // period * period
        places = shifts + np.arange(behind + period + math.ceil(reach * _STRETCH) + spare + copied)
        inside = np.where(places < 0, places % period, places)
        inside = np.where(places >= width, width - copied + (places - width) % copied, inside)
        counts, offsets = np.take_along_axis(counts, inside[:, None], axis=2), offsets + shifts * spacing
        counts[:, 0] *= places < width
        on_row = row.at({"landscape.patches": places.shape[1], "landscape.boundary": "reflecting"})
        start = Start(0, np.ascontiguousarray(counts), np.full(replicates, begin))
        counts, positions = Onward(on_row, end)(start, range(places.shape[1]), (stream[0] ^ begin, stream[1]))
        paths[:, begin : end + 1] = offsets + positions[:, 0, begin:]
        counts, fronts = counts[..., :-1], (positions[:, 0, end] / spacing).astype(np.int64)
        pace = (paths[:, end] - paths[:, 0]).mean() / end / spacing
        reach = 1.3 * max(pace, 0) + fastest * _STRETCH / (end + _STRETCH)
    return paths
