"""Faster stages that draw from exactly the same distribution as the plain ones that they replace.

Each has a function that says where it is exact, and one that rewrites a list of stages. The tests compare the
engine with and without them.
"""

from abm.fast.stage import Stage
from abm.scenario import Scenario

_TABLES_PAY_FROM = 30  # generations


def tables_pay(scenario: Scenario) -> bool:
    """Whether a single experiment is long enough to build alias tables for its own parameters."""
    return scenario.generations >= _TABLES_PAY_FROM


def place_of(kind: type[Stage], stages: list[Stage]) -> int | None:
    """Where the first stage of exactly this class stands."""
    return next((place for place, stage in enumerate(stages) if type(stage) is kind), None)
