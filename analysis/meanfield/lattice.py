"""The lattice mean field: each stage of the agents' generation, replaced by its expected value.

    n'(x) = min(K, Σ_y [stay(y)·δ(x − y) + leave(y)·survive·k(x − y)]·f(n(y)))

with the minimum only under competition. `abm.fast.meanfield` steps it, through the agents' own stages.
"""

from dataclasses import replace

import numpy as np

from abm.errors import InputError
from abm.fast import meanfield
from abm.lab import Lab
from abm.outcome import Keep, Outcome
from abm.scenario import Scenario
from abm.streams import Stream

_CAUCHY_BOXES = (513, 2049, 8193)  # patches
_CAUCHY_MARGIN = 8  # A box is this many times wider than the range within it.


def simulate(
    scenario: Scenario, replicates: range, stream: Stream, keep: Keep, lab: Lab | None = None, *, arrivals: bool = False
) -> Outcome:
    if scenario.focal.kernel.kind == "cauchy" and scenario.landscape.patches == "open":
        return _in_a_box(scenario, replicates, stream, keep, lab)
    return meanfield.simulate(scenario, replicates, stream, keep, lab, arrivals=arrivals)


def _in_a_box(scenario: Scenario, replicates: range, stream: Stream, keep: Keep, lab: Lab | None) -> Outcome:
    """A Cauchy tail fills an open landscape at once, so a box stands for it, if the front stays far from its end."""
    boundary = "absorbing" if scenario.start.two_sided else scenario.landscape.boundary
    for patches in _CAUCHY_BOXES:
        boxed = scenario.at({"landscape.patches": patches, "landscape.boundary": boundary})
        outcome = meanfield.simulate(boxed, replicates, stream, "fronts" if keep == "speeds" else keep, lab)
        assert outcome.positions is not None
        extent = np.abs(outcome.positions).max() * len(scenario.sides) / scenario.landscape.spacing
        if extent * _CAUCHY_MARGIN < patches and not outcome.at_wall.any():
            return replace(outcome, positions=None) if keep == "speeds" else outcome
    raise InputError(
        f"with a Cauchy kernel the mean field accelerates past {_CAUCHY_BOXES[-1] // _CAUCHY_MARGIN:,} patches, the "
        "limit on an open landscape. Run fewer generations, give landscape.patches a number, or use engine 'ide'."
    )
