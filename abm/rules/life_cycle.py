"""The life cycle: a generation's stages in their order, and the small rules that join them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from abm.limits import COUNT

if TYPE_CHECKING:
    from abm.scenario import Scenario


def stages_of(scenario: Scenario) -> list[str]:
    """The stages of a generation. The Mesa model and the compiled engine both follow this list."""
    stages = ["breed", "disperse"] if scenario.order == "grow-first" else ["disperse", "breed"]
    stages.append("compete")
    if scenario.factors_of("survival"):
        stages.append("survive")
    if scenario.start.kind == "source":
        stages.append("restock")
    stages.append("census")
    if scenario.protocol:
        stages.append("handle")
    return stages


def added_stages(scenario: Scenario) -> list[str]:
    """Those that the solvers in continuous space and the closed forms do not know, and so must refuse."""
    known = ("breed", "disperse", "compete", "survive", "restock", "census", "handle")
    added = [stage for stage in stages_of(scenario) if stage not in known]
    return [*added, "your Patch subclass"] if scenario.patch else added


def is_undisturbed(scenario: Scenario) -> bool:
    """Whether a generation is only breeding, dispersal and competition, at fixed values and counted exactly."""
    plain = set(stages_of(scenario)) <= {"breed", "disperse", "compete", "restock", "census"}
    others = scenario.factor or scenario.census or scenario.sexes or scenario.patch
    return plain and not (others or set(scenario.type_fecundities) - {1})


def stays_full(scenario: Scenario) -> bool:
    """Whether a stretch of patches at capacity stays exactly so, whatever chance does elsewhere."""
    if any(scenario.type_mortalities) or not is_undisturbed(scenario):
        return False
    capacity, maps = scenario.capacity, [scenario.offspring]
    if spread := scenario.environment.rate_spread:
        maps = [maps[0].with_argument("rate", (scenario.growth.rate or 0) + side * spread / 2) for side in (-1, 1)]
    if not scenario.agents:
        return all(abs(offspring(capacity) - capacity) <= 1e-15 * capacity for offspring in maps)
    drawn = scenario.types or scenario.dispersal.noise != "none" or scenario.growth.noise != "binomial"
    whole = (capacity * scenario.landscape.scale).is_integer()
    return whole and not drawn and all(offspring(capacity) >= capacity for offspring in maps)


class Step(NamedTuple):
    """The life cycle from one census to the next, so that a step leaves the population as it was counted."""

    handling: list[str]  # what follows the last census; the first step has none of it
    living: list[str]
    counting: list[str]  # empty where every individual is simply counted


def step_of(scenario: Scenario) -> Step:
    stages = stages_of(scenario)
    census = stages.index("census")
    return Step(stages[census + 1 :], stages[:census], ["census"] if scenario.census else [])


def cue(adults: float, dispersers: float, adult_weight: float) -> float:
    """The density that a response reads: that at the generation's start, mixed with that about to disperse."""
    return adult_weight * adults + (1 - adult_weight) * dispersers


def leaving_chance(response: float, shift: float, factor: float = 1.0) -> float:
    """The propensity, after the environment's shift of this generation and the factors, clipped to [0, 1]."""
    return min(max((response + shift) * factor, 0.0), 1.0) if factor > 0 else 0.0


def mating_chance(males: float, half: float) -> float:
    """The chance that a female finds a mate, which is a half where her patch has `half` males."""
    return males / (half + males) if males > 0 else 0.0


def birth_places(capacity: float) -> float:
    """The trials of binomial births in a patch of this capacity: the nearest whole number."""
    return float(math.floor(min(capacity, COUNT) + 0.5))


def offspring_share(parents_share: float, redrawn: float, types: int) -> float:
    """A type's share of a patch's offspring, when the share `redrawn` of them take a type evenly anew."""
    return (1 - redrawn) * parents_share + redrawn / types


def survival_chance(total: float, capacity: float) -> float:
    """The chance to survive competition in a patch that holds `total` individuals."""
    return capacity / total if total > capacity else 1.0


def harvested(total: float, share: float) -> float:
    """How many of a whole number of individuals are removed. A half goes to the even number, as in R and NumPy."""
    exact = share * total
    below = math.floor(exact)
    if abs(exact - below - 0.5) <= 4e-16 * exact:  # 0.07 × 150 misses 10.5 by its last digit.
        return float(below + below % 2)
    return float(math.floor(exact + 0.5))


def reflect(patch: int, first: int, last: int) -> int:
    """Where a step to `patch` ends between reflecting walls: one step off an end patch lands in it."""
    length = last - first + 1
    folded = (patch - first) % (2 * length)
    return first + (folded if folded < length else 2 * length - 1 - folded)
