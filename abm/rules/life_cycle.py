"""The life cycle: a generation's stages in their order, and the small rules that join them."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from abm.scenario import Scenario


def stages_of(scenario: Scenario) -> list[str]:
    """The stages of a generation. The Mesa model and the compiled engine both follow this list."""
    stages = ["breed", "disperse"] if scenario.order == "grow-first" else ["disperse", "breed"]
    stages.append("compete")
    if scenario.start.kind == "source":
        stages.append("restock")
    return stages


def cue(adults: float, dispersers: float, adult_weight: float) -> float:
    """The density that a response reads: that at the generation's start, mixed with that about to disperse."""
    return adult_weight * adults + (1 - adult_weight) * dispersers


def leaving_chance(response: float, shift: float) -> float:
    """The propensity, after the environment's shift of this generation, clipped to [0, 1]."""
    return min(max(response + shift, 0.0), 1.0)


def offspring_share(parents_share: float, redrawn: float, types: int) -> float:
    """A type's share of a patch's offspring, when the share `redrawn` of them take a type evenly anew."""
    return (1 - redrawn) * parents_share + redrawn / types


def survival_chance(total: float, capacity: float) -> float:
    """The chance to survive competition in a patch that holds `total` individuals."""
    return capacity / total if total > capacity else 1.0


def reflect(patch: int, first: int, last: int) -> int:
    """Where a step to `patch` ends between reflecting walls: one step off an end patch lands in it."""
    length = last - first + 1
    folded = (patch - first) % (2 * length)
    return first + (folded if folded < length else 2 * length - 1 - folded)
