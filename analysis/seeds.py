"""Which seed an analysis uses."""

from abm.errors import InputError
from abm.scenario import Scenario
from abm.streams import draw_seed


def chosen_seed(scenario: Scenario | None, seed: int | None = None) -> int:
    """The seed given, or the scenario's, or a fresh one."""
    if seed is not None and not 0 <= seed < 2**63:
        raise InputError(f"--seed must be a whole number from 0 to 2^63 − 1, not {seed}.")
    return next(one for one in (seed, scenario.seed if scenario else None, draw_seed()) if one is not None)


def seeded(scenario: Scenario, seed: int | None = None) -> Scenario:
    """The scenario with its chosen seed."""
    seed = chosen_seed(scenario, seed)
    return scenario if seed == scenario.seed else scenario.with_settings({"seed": seed})
