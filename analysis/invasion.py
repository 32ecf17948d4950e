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
    `y`), and `density[place, type or age]`, and any `competitor[place]`. `scenario` holds the seed.
    `traits[generation]` holds the mean and sd of a trait's g at the edge, and then in the core.
    """

    scenario: Scenario
    speed: float
    amplitude: float
    extinct: bool
    path: Floats
    profiles: list[Profile]
    at_wall: bool = False
    replicate: int = 0
    traits: Floats | None = None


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
    extinct, at_wall = bool(outcome.extinct[0]), bool(outcome.at_wall[0])
    traits = None if outcome.traits is None else outcome.traits[0]
    return Invasion(scenario, speed, amplitude, extinct, path, outcome.profiles, at_wall, replicate, traits)
