"""Scenario keys and their values in the words of a paper."""

import tomllib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from abm.scenario import Scenario
from abm.scenario.sweep import as_text
from analysis.units import Units, units_of

# Each key's name, and after a bar its unit.
_KEYS = {
    "generations": "length of the run|{times}",
    "order": "order of the stages",
    "landscape.capacity": "carrying capacity|{density}",
    "landscape.patches": "size of the landscape|patches",
    "landscape.boundary": "boundary",
    "landscape.scale": "population scale|individuals at density 1",
    "landscape.spacing": "width of a patch|{distance}",
    "landscape.window": "window behind the front|patches",
    "start.density": "founders|{density}",
    "start.densities": "founders|{density}",
    "start.at": "place of the release",
    "start.cell": "cell of the release",
    "start.half_width": "half-width of the release|{distance}",
    "start.mass": "mass of the release|density × {distance}",
    "growth.rate": "growth rate|{rate}",
    "growth.threshold": "Allee threshold|{density}",
    "growth.maximum": "most offspring of a patch|{density}",
    "growth.half": "half-saturation of growth|{density}",
    "growth.constant": "Hill constant",
    "growth.exponent": "exponent of growth",
    "growth.crowding": "strength of crowding|per density",
    "growth.death": "death rate|per {time}",
    "growth.delay": "delay to maturity|{times}",
    "growth.noise": "chance in births",
    "growth.shape": "evenness of births among patches|gamma shape",
    "growth.individual_shape": "evenness of births among mothers|gamma shape",
    "sexes.female_share": "share of females",
    "sexes.mate_half": "males needed for half to mate|individuals",
    "dispersal.propensity": "chance of leaving",
    "dispersal.propensity.half": "density at which half leave|{density}",
    "dispersal.mortality": "chance of dying on the way",
    "dispersal.adult_weight": "weight of the adults in the cue",
    "dispersal.competitor_weight": "weight of the other species in the cue",
    "dispersal.noise": "chance in dispersal",
    "dispersal.concentration": "independence of moves|Dirichlet concentration",
    "dispersal.kernel": "dispersal kernel",
    "dispersal.kernel.weights": "weights of the distances",
    "dispersal.kernel.steps": "mean number of steps|patches",
    "dispersal.kernel.mean": "mean distance moved|patches",
    "dispersal.kernel.variance": "variance of moves|{distance}²",
    "dispersal.kernel.scale": "scale of moves|{distance}",
    "types": "dispersal types",
    "types.propensities": "types' chances of leaving",
    "types.inheritance": "inheritance",
    "types.mutation": "mutation|share of offspring",
    "types.shares": "types' first shares",
    "types.fecundities": "types' fecundities",
    "competitor.name": "name of the competitor",
    "competitor.capacity": "competitor's carrying capacity|{density}",
    "competitor.start.density": "competitor's first density|{density}",
    "competitor.start.from": "competitor's first patch|patches from the origin",
    "competitor.start.to": "competitor's last patch|patches from the origin",
    "competitor.crowds": "crowding by a competitor|focal individuals",
    "competitor.crowded_by": "crowding of the competitor by a focal individual|competitors",
    "ages.transitions": "chances of surviving into each age",
    "ages.names": "names of the ages",
    "ages.fecundities": "ages' fecundities",
    "ages.crowding": "ages' weights in the crowd",
    "ages.newborn": "ages of the newborn",
    "ages.founders": "ages of the founders",
    "ages.mobility": "ages' mobilities",
    "ages.newborn_mobility": "mobility of the newborn|multiplier of the chance of leaving",
    "ages.counted": "ages' chances of being counted",
    "trait.of": "what the trait changes",
    "trait.sd": "variation in the trait|sd of its logarithm",
    "trait.heritability": "heritability",
    "trait.inheritance": "inheritance of the trait",
    "trait.cost": "cost of the trait|log births for each unit of it",
    "diffusion.coefficient": "diffusion coefficient|{distance}² per {time}",
    "seasons.period": "length of the seasonal cycle|{times}",
    "seasons.wavelength": "wavelength of the habitat|{distance}",
    "seasons.diffusion": "diffusion in winter|{distance}² per {time}",
    "seasons.death": "death rate in winter|per {time}",
    "environment.propensity_spread": "variation in the chance of leaving",
    "environment.rate_spread": "variation in the growth rate",
    "protocol.harvest": "share harvested",
    "protocol.redraw": "types or traits redrawn",
    "protocol.shuffle": "shuffled",
    "census.detection": "chance of detection",
    "census.error": "error of a count|sd of its logarithm",
    "census.unit": "individuals for each unit counted",
    "census.interval": "length of a step|the table's units",
    "front.measure": "measure of the front",
    "front.threshold": "threshold of the front|share of capacity",
    "front.burn_in": "burn-in|{times}",
    "solver.refine": "refinement of the grid",
}
# The same for the last part of a response's or a factor's key. `{of}` stands for what it belongs to.
_PARTS = {
    "kind": "{of}",
    "function": "{of}",
    "subclass": "rules",
    "half": "half-saturation of the {of}|{density}",
    "base": "{of} when sparse",
    "intercept": "{of} when sparse",
    "slope": "slope of the {of}|per density",
    "low": "least {of}",
    "high": "greatest {of}",
    "midpoint": "midpoint of the {of}|{density}",
    "steepness": "steepness of the {of}|per density",
    "sd": "variation in {of}|sd of its logarithm",
    "of": "what {of} changes",
    "on": "whom {of} acts on",
    "by": "what {of} varies with",
    "shared": "who shares {of}",
    "repeat": "{of} repeats",
    "from": "start of the {of} zone|{distance}",
    "to": "end of the {of} zone|{distance}",
    "inside": "multiplier inside the {of} zone",
    "outside": "multiplier outside the {of} zone",
    "speed": "speed of the {of}|{distance} per {time}",
    "file": "map of {of}",
}


def _entry(key: str) -> tuple[str, str]:
    table, _, last = key.rpartition(".")
    if key.startswith("competitor.") and key not in _KEYS:
        name, unit = _entry(key.removeprefix("competitor."))
        return f"competitor's {name}", unit
    if key in _KEYS or not table or table == "factor" or table.endswith(".parameters"):
        name, _, unit = _KEYS.get(key, last.replace("_", " ")).partition("|")
        return name, unit
    name, _, unit = _PARTS.get(last, last.replace("_", " ") + " of {of}").partition("|")
    return name.replace("{of}", _entry(table)[0]), unit


def density_words(scenario: Scenario | None) -> str:
    return "individuals per patch" if scenario and scenario.agents and scenario.landscape.scale == 1 else "density"


def counted_words(scenario: Scenario) -> str:
    """For the densities that a census records."""
    return density_words(scenario) + ", as counted" * bool(scenario.census or (scenario.ages and scenario.ages.counted))


def species_words(scenario: Scenario) -> list[str]:
    return ["focal species", *(species.name for species in scenario.model.species[1:])]


def age_words(scenario: Scenario) -> list[str]:
    names = scenario.ages and scenario.ages.names
    return list(names or (f"age {age}" for age in range(scenario.focal.columns)))


def trait_words(scenario: Scenario) -> str:
    """The axis of a trait's g."""
    words = {"kernel": "the kernel", "propensity": "the chance of leaving", "births": "births"}
    swept = {"trait", "trait.of"} & scenario.sweep.keys()
    of = f" of {words[scenario.trait.of]}" if scenario.trait and not swept else ""
    return f"inherited value g\n(log multiplier{of})"


def key_words(key: str, scenario: Scenario | None = None) -> str:
    """With its unit. A fit's "key (treatment)" keeps its treatment."""
    key, _, treatment = key.partition(" (")
    name, unit = _entry(key)
    units = units_of(scenario) if scenario else Units("distance")
    rate = f"per {units.time}"
    whose = "competitor." * key.startswith("competitor.")
    if scenario and scenario.engine not in ("pde", "ode") and f"{whose}growth.kind" not in scenario.sweep:
        rate = "log " * scenario.model.species[-bool(whose)].growth.startswith("ricker") + "offspring per head"
    density = density_words(scenario)
    unit = unit.format(density=density, rate=rate, distance=units.distance, time=units.time, times=units.times)
    return name + f" in {treatment[:-1]}" * bool(treatment) + f" ({unit})" * bool(unit)


def value_words(value: Any) -> str:
    """A table is named by its kind. It may come as the text that a column of results holds."""
    if isinstance(value, str) and value.startswith("{"):
        with suppress(tomllib.TOMLDecodeError):
            value = tomllib.loads(f"value = {value}")["value"]
    if isinstance(value, Mapping):
        rest = ", ".join(f"{key.replace('_', ' ')} {value_words(one)}" for key, one in value.items() if key != "kind")
        return f"{value['kind']}{f' ({rest})' * bool(rest)}" if "kind" in value else rest
    words = {"true": "yes", "false": "no", "True": "yes", "False": "no"}
    return f"{value:.6g}" if isinstance(value, float) else words.get(text := as_text(value), text)


def point_words(point: Mapping[str, Any]) -> str:
    """A sweep point, or a treatment."""
    return "; ".join(f"{_entry(key)[0]}: {value_words(value)}" for key, value in point.items())
