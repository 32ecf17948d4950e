"""The scenario, the rules, and the agent engines."""

from typing import TYPE_CHECKING

from abm import sources
from abm.errors import InputError
from abm.lazy import lazy_names

if TYPE_CHECKING:
    from abm.agents.model import Expansion
    from abm.agents.patch import Patch
    from abm.scenario import Scenario, load_scenario

sources.watch(__file__)

__all__ = ["Expansion", "InputError", "Patch", "Scenario", "load_scenario"]
__getattr__, __dir__ = lazy_names(
    __name__, {"agents.model": "Expansion", "agents.patch": "Patch", "scenario": "Scenario load_scenario"}
)
