"""One replicate, with its profiles through time."""

from dataclasses import dataclass

from abm.arrays import Floats
from abm.errors import InputError
from abm.outcome import Profile
from abm.scenario import Scenario
from abm.scenario.finding import AnyScenario, as_scenario
from abm.scenario.support import require
from abm.streams import stream_of
from analysis.engines import simulate
from analysis.seeds import seeded


@dataclass(frozen=True)
class Invasion:
    """`path` is the right front's position in each generation. `speed` and `amplitude` are NaN if it is `extinct`.

    `profiles` has up to 241 evenly spaced censuses (9 in a plane), each with its `generation`, its places `x` (and
    `y`), and `density[place, type]`. `scenario` holds the seed.
    """

    scenario: Scenario
    speed: float
    amplitude: float
    extinct: bool
    path: Floats
    profiles: list[Profile]
    at_wall: bool = False


def follow(scenario: AnyScenario, *, replicate: int = 0) -> Invasion:
    """Run one replicate on the scenario's engine. It is that replicate of `run`, with the same seed and no window."""
    scenario = as_scenario(scenario)
    require("follow", scenario)
    if replicate < 0:
        raise InputError(f"replicates are numbered from 0, so there is no replicate {replicate}.")
    scenario = seeded(scenario)
    outcome = simulate(scenario, range(replicate, replicate + 1), stream_of(scenario.seed or 0), "pictures")
    assert outcome.positions is not None and outcome.profiles is not None
    path = outcome.positions[0, scenario.sides.index("right")]
    speed, amplitude = float(outcome.speeds[0]), float(outcome.amplitudes[0])
    return Invasion(
        scenario, speed, amplitude, bool(outcome.extinct[0]), path, outcome.profiles, bool(outcome.at_wall[0])
    )
