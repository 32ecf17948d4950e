"""A front that goes on without end, on a short row that is moved along under it."""

import math
from typing import Any

import numpy as np

from abm.arrays import Floats
from abm.fast.founders import Start
from abm.scenario import Scenario
from abm.streams import Stream
from analysis.fronts.settling import crowded_deviation
from analysis.onward import Onward

_COPIED = 4  # patches at its far end, at least


def paths_on_treadmill(
    scenario: Scenario, replicates: int, stream: Stream, behind: int, spare: int, stretch: int = 10
) -> Floats:
    """`positions[replicate, generation]`. The row keeps so many patches `behind` the front, and to `spare` ahead.

    It is moved after each `stretch` of generations. New ground is a copy of the far end, where any competitor lives
    alone, and so comes to its own equilibrium.
    """
    spacing, focal = scenario.landscape.spacing, scenario.focal
    period = math.lcm(*(len(one.values or (1,)) for one in scenario.habitat.values()))
    copied = period * math.ceil(_COPIED / period)
    reach = fastest = 1 + 3 * crowded_deviation(scenario)  # of a front in a generation, until its pace is known
    counts, fronts = np.zeros((replicates, scenario.model.size, behind + 1 + copied)), np.full(replicates, behind)
    counts[:, : len(focal.classes), : behind + 1] = math.ceil(focal.room) * np.array(focal.classes.shares)[:, None]
    settings: dict[str, Any] = {"start": {"kind": "observed", "at": "edge"}}
    settings |= {"ages.counted": None} if scenario.ages else {}  # The row is carried on from its censuses.
    for other in scenario.model.species[1:]:
        counts[:, -1, behind + 1 :], settings["competitor.start"] = math.ceil(other.room), {"density": 0}
    paths, offsets = np.zeros((replicates, scenario.generations + 1)), np.zeros((replicates, 1))
    row = scenario.at(settings)
    for begin in range(0, scenario.generations, stretch):
        end, width = min(begin + stretch, scenario.generations), counts.shape[2]
        shifts = (fronts[:, None] - behind) // period * period
        places = shifts + np.arange(behind + period + math.ceil(reach * stretch) + spare + copied)
        inside = np.where(places < 0, places % period, places)
        inside = np.where(places >= width, width - copied + (places - width) % copied, inside)
        counts, offsets = np.take_along_axis(counts, inside[:, None], axis=2), offsets + shifts * spacing
        counts[:, : len(focal.classes)] *= places[:, None] < width
        on_row = row.at({"landscape.patches": places.shape[1], "landscape.boundary": "reflecting"})
        start = Start(0, np.ascontiguousarray(counts), np.full(replicates, begin))
        counts, positions = Onward(on_row, end)(start, range(places.shape[1]), (stream[0] ^ begin, stream[1]))
        paths[:, begin : end + 1] = offsets + positions[:, 0, begin:]
        counts, fronts = counts[..., :-1], (positions[:, 0, end] / spacing).astype(np.int64)
        pace = (paths[:, end] - paths[:, 0]).mean() / end / spacing
        reach = 1.3 * max(pace, 0) + fastest * stretch / (end + stretch)
    return paths
