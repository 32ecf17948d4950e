"""The scenario: read, validated once, and resolved into frozen objects."""

from abm.scenario.files import load_scenario
from abm.scenario.model import Scenario

__all__ = ["Scenario", "load_scenario"]
