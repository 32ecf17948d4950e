"""A scenario with all that changes in time taken out, so that its front can settle."""

from typing import Any

from abm.scenario import Scenario


def calm_settings(scenario: Scenario) -> dict[str, Any]:
    """No environmental noise and an exact census. Random factors are held at 1, and schedules at their last value."""
    held = {
        name: {"of": factor.of, "kind": "schedule", "values": factor.cycle, "repeat": True}
        for name, factor in (scenario.factor or {}).items()
        if factor.schedule
    }
    held |= {name: factor.model_dump() for name, factor in scenario.habitat.items()}
    return {"environment.propensity_spread": 0, "environment.rate_spread": 0, "census": None, "factor": held or None}


def never_calm(scenario: Scenario) -> str:
    """Why the front cannot settle even so, or nothing."""
    for name, factor in (scenario.factor or {}).items():
        if factor.habitat:
            return f"factor.{name} makes the habitat uneven, so the front settles to no one shape."
        if len(factor.cycle) > 1:
            return f"factor.{name} repeats its schedule without end, so the front settles to no one shape."
    return ""
