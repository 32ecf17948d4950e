"""A competitor, ages or a trait that makes no sense with the rest of a scenario."""

import math

from abm import limits
from abm.errors import InputError
from abm.scenario.resolved import Resolved
from abm.scenario.start import end_patches, start_reach


def check_structure(scenario: Resolved) -> None:
    """Raise an InputError for the first problem."""
    given = [key for key in ("competitor", "ages", "trait", "types") if getattr(scenario, key)]
    if len(given) > 1:
        raise InputError(
            f"[{given[0]}] and [{given[1]}] cannot be combined: a scenario may have one of them. Remove one."
        )
    _check_roles(scenario)
    if not given or scenario.types:
        return
    own = scenario.competitor and scenario.competitor.dispersal
    for key, dispersal in (("dispersal", scenario.dispersal), ("competitor.dispersal", own)):
        if scenario.agents and dispersal and dispersal.noise == "none":
            raise InputError(
                f"{key}.noise 'none' leaves fractions of individuals, which [{given[0]}] cannot have. Remove it."
            )
    {"competitor": _check_competitor, "ages": _check_ages, "trait": _check_trait}[given[0]](scenario)


def _check_roles(scenario: Resolved) -> None:
    """Keys that speak of a competitor must have an effect."""
    competitor = scenario.competitor
    for name, factor in (scenario.factor or {}).items():
        if factor.on == "competitor" and competitor is None:
            raise InputError(f"factor.{name}.on is the competitor, and there is none. Add [competitor], or remove it.")
        if (
            factor.on == "competitor"
            and factor.of in ("propensity", "kernel")
            and competitor
            and not competitor.dispersal
        ):
            raise InputError(
                f"factor.{name} changes how the competitor moves, but it stays put. Add competitor.dispersal."
            )
    for species in scenario.model.species:
        key = f"{'competitor.' * species.number}dispersal.competitor_weight"
        if species.competitor_weight and competitor is None:
            raise InputError(f"{key} weighs a competitor, and there is none. Add [competitor], or remove it.")
        if species.competitor_weight and not species.responds:
            raise InputError(
                f"{key} adds to a response's cue, but its propensity and kernel are numbers. Make one a response."
            )


def _check_competitor(scenario: Resolved) -> None:
    assert scenario.competitor is not None
    if scenario.endless_competitor and any(species.kernel.kind == "cauchy" for species in scenario.model.species):
        raise InputError(
            "competitor.start has no end, and a Cauchy kernel reaches all of it. Give landscape.patches a number."
        )
    first, last = end_patches(scenario)
    low, high = -math.inf if first is None else first, math.inf if last is None else last
    for key, patch in zip(("from", "to"), scenario.competitor.start.ends, strict=True):
        if patch is not None and not low <= patch <= high:
            end = f"begins at patch {low}" if patch < low else f"ends at patch {high}"
            raise InputError(
                f"competitor.start.{key} ({patch}) lies outside the landscape, which {end} from the origin."
            )
    count = scenario.competitor_density * scenario.landscape.scale
    if count > limits.CAPACITY or (scenario.agents and 0 < count < 0.5):
        raise InputError(
            f"competitor.start.density with landscape.scale gives {count:g} individuals in a patch. It must be 0, or "
            f"from 1 to {limits.CAPACITY:g}."
        )


def _check_ages(scenario: Resolved) -> None:
    if scenario.ages and scenario.ages.newborn_mobility is not None and not scenario.model.grows_first:
        raise InputError(
            'ages.newborn_mobility has no effect under order = "disperse-first", where all move by ages.mobility '
            "before the births. Remove it."
        )


def _check_trait(scenario: Resolved) -> None:
    focal, start, steps = scenario.focal, scenario.start, scenario.generations
    if focal.trait and focal.trait.of == "kernel" and focal.kernel.key is None:
        raise InputError(
            f"trait.of multiplies the kernel's parameter, but dispersal.kernel.kind {focal.kernel.kind!r} has none. "
            'Use of = "propensity", or a kernel such as random-walk.'
        )
    # As far as a front gets at a patch a generation. One that goes further is stopped when it passes the limit.
    reach = 1 + start_reach(scenario) / scenario.landscape.spacing + steps
    across = reach * (1 + start.two_sided) + (focal.kernel.bulk_depth(steps) if start.kind == "step" else 0)
    patches = scenario.landscape.patches
    if isinstance(patches, tuple):
        across = min(across, patches[0]) * (
            patches[1] if start.kind in ("source", "step") else min(2 * reach, patches[1])
        )
    elif patches != "open" and start.kind != "step":
        across = min(across, patches)
    founders = max(start.density or 0, start.mass or 0, sum(start.densities or ())) * focal.scale
    if (most := max(across * focal.room, founders)) > limits.INDIVIDUALS:
        raise InputError(
            f"[trait] follows each individual, and a replicate may hold {limits.INDIVIDUALS:,}. This one could reach "
            f"{most:,.0f}. Lower landscape.capacity, landscape.scale, landscape.patches or generations."
        )
