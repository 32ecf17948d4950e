"""What each engine and analysis cannot take. The refusals and the manual's table both come from this list."""

from collections.abc import Callable
from typing import NamedTuple

from abm.errors import InputError
from abm.rules.growth import GROWTH_MAPS
from abm.rules.rates import GROWTH_RATES
from abm.scenario.resolved import Resolved

IN_GENERATIONS = "fast mesa meanfield ide"
IN_CONTINUOUS_TIME = "pde ode"
_OF_GENERATIONS: tuple[str, ...] = (
    "dispersal",
    "competition",
    "types",
    "environment",
    "order",
    "sexes",
    "factor",
    "protocol",
    "census",
)
_OF_GENERATIONS += ("competitor", "ages", "trait")


class Limit(NamedTuple):
    """`found` gives something true where a scenario has `what`. The message may show it as {found}, and {who}."""

    who: str  # engines and analyses, between spaces
    what: str
    found: Callable[[Resolved], object]
    message: str


def objection(who: str, scenario: Resolved) -> str | None:
    """Why this engine or analysis cannot take the scenario, if it cannot."""
    for limit in _BY_NAME[who]:
        if found := limit.found(scenario):
            return limit.message.format(who=repr(who), found=found)
    return None


def require(who: str, scenario: Resolved) -> None:
    if why := objection(who, scenario):
        raise InputError(why)


def table() -> str:
    """In Markdown, for the manual."""
    listed: dict[str, list[str]] = {}
    for limit in LIMITS:
        listed.setdefault(", ".join(f"`{who}`" for who in limit.who.split()), []).append(limit.what)
    rows = [f"| {who} | {'; '.join(whats)} |" for who, whats in listed.items()]
    return "\n".join(["| | cannot take |", "|---|---|", *rows])


def _cauchy(scenario: Resolved) -> bool:
    return any(species.kernel.kind == "cauchy" for species in scenario.model.species)


def _structure(scenario: Resolved, *keys: str) -> str | None:
    """The first of the tables that it has: by default a competitor, ages or a trait."""
    return _first([f"[{key}]" for key in keys or ("competitor", "ages", "trait") if getattr(scenario, key)])


def _continuous(scenario: Resolved) -> str | None:
    return scenario.engine if scenario.engine in IN_CONTINUOUS_TIME.split() else None


def _first(names: list[str]) -> str | None:
    return names[0] if names else None


def _of_generations(scenario: Resolved) -> str | None:
    given = [key for key in _OF_GENERATIONS if getattr(scenario, key) != Resolved.model_fields[key].default]
    given += ["growth.individual_shape"] * bool(scenario.focal.mother_shape)
    return _first(given + [f"start.kind {scenario.start.kind!r}"] * (scenario.start.kind in ("given", "observed")))


def _of_continuous_time(scenario: Resolved) -> str | None:
    given = {"growth.kind": scenario.focal.growth in GROWTH_RATES, "diffusion": scenario.diffusion}
    return _first([key for key, value in {**given, "seasons": scenario.seasons}.items() if value])


def _uneven(scenario: Resolved) -> str | None:
    spread = ["environment.rate_spread"] * bool(scenario.environment.rate_spread)
    return _first([*(f"factor.{name}" for name in scenario.factor or ()), *spread])


def _plane(scenario: Resolved) -> str | None:
    maps = [f"factor.{name} is a map, and" for name, one in scenario.habitat.items() if one.file]
    return _first([*maps, "landscape.patches"] * scenario.planar)


def never_calm(scenario: Resolved) -> str:
    """Why the front cannot settle even without noise and with its schedules held, or nothing."""
    for name, factor in (scenario.factor or {}).items():
        if factor.habitat:
            return f"factor.{name} makes the habitat uneven, so the front settles to no one shape."
        if len(factor.cycle) > 1:
            return f"factor.{name} repeats its schedule without end, so the front settles to no one shape."
    if scenario.competitor and scenario.competitor_density and scenario.competitor.start.to is not None:
        return "competitor.start.to puts an end to the competitor, so the front settles to no one shape."
    return ""


LIMITS = (
    Limit(
        "fast meanfield ide pde ode",
        "a subclass of `Patch`",
        lambda one: one.patch,
        'A Patch subclass needs engine = "mesa", not {who}.',
    ),
    Limit("ide pde ode", "two dimensions", _plane, "{found} has two dimensions, which engine {who} does not run."),
    Limit(
        "ide pde ode",
        "[an added stage](../adding-a-stage.md)",
        lambda one: one.added_stage,
        'engine {who} has no stage {found!r}. Use engine = "meanfield".',
    ),
    Limit(
        IN_CONTINUOUS_TIME,
        "a growth map",
        lambda one: one.focal.growth in GROWTH_MAPS and one.focal.growth,
        "growth.kind {found!r} is a map between generations, but engine {who} runs in continuous time. "
        f"Use one of {', '.join(GROWTH_RATES)}.",
    ),
    Limit(
        IN_CONTINUOUS_TIME,
        f"{', '.join(f'`{key}`' for key in _OF_GENERATIONS)}, `growth.individual_shape`, or a given or observed start",
        _of_generations,
        "{found} belongs to separate generations, but engine {who} runs in continuous time. Remove it.",
    ),
    Limit(
        IN_GENERATIONS,
        "growth in continuous time, `diffusion` or `seasons`",
        _of_continuous_time,
        "{found} describes continuous time, which engine {who} does not run. "
        'Set engine = "pde" or "ode", or change it.',
    ),
    Limit(
        "meanfield ide",
        "a trait",
        lambda one: one.trait,
        '[trait] gives each individual its own value, and engine {who} has no individuals. Use engine = "fast".',
    ),
    Limit(
        "ide",
        "a competitor or ages with binomial births or a Cauchy kernel",
        lambda one: (_cauchy(one) or any(species.binomial for species in one.model.species)) and _structure(one),
        "engine 'ide' takes {found} neither with binomial births nor with a Cauchy kernel. Use engine = \"meanfield\".",
    ),
    Limit(
        "ide",
        "a kernel that counts patches",
        lambda one: not one.focal.kernel.continuous and one.focal.kernel.kind,
        "dispersal.kernel.kind {found!r} counts patches, but engine 'ide' has none. Use laplace, normal or cauchy.",
    ),
    Limit(
        "ide",
        "a random factor by patch",
        lambda one: _first([name for name, factor in (one.factor or {}).items() if factor.by_patch]),
        "factor.{found} is drawn for each patch, and engine 'ide' has none. Use engine = \"meanfield\".",
    ),
    Limit(
        "ide",
        "a shuffle",
        lambda one: one.shuffles,
        'protocol.shuffle deals individuals out to patches. Use engine = "meanfield".',
    ),
    Limit(
        "ide",
        "a factor or `environment.rate_spread` with a Cauchy kernel",
        lambda one: _cauchy(one) and _uneven(one),
        "{found} changes how far a Cauchy tail can found colonies, which engine 'ide' must know beforehand. "
        'Use another kernel, or engine = "fast".',
    ),
    Limit(
        "ide",
        "`types.fecundities` with binomial births or a Cauchy kernel",
        lambda one: not one.focal.classes.equally_fecund and (one.focal.binomial or _cauchy(one)),
        "engine 'ide' takes types.fecundities neither with binomial births nor with a Cauchy kernel. "
        'Use engine = "meanfield".',
    ),
    Limit(
        "compare fit power",
        "two dimensions or continuous time",
        lambda one: "has two dimensions" if one.planar else _continuous(one) and "runs in continuous time",
        "the scenario {found}, but a microcosm is a row of patches with generations. Use another.",
    ),
    Limit(
        "regimes",
        "a subclass of `Patch`",
        lambda one: one.patch,
        "a regime is judged against the mean field, which a subclass of Patch does not have.",
    ),
    Limit(
        "regimes",
        "a competitor with a Cauchy kernel",
        lambda one: one.competitor and _cauchy(one),
        "a regime is judged on an open row, where a Cauchy tail reaches an endless competitor. Use another kernel.",
    ),
    Limit(
        "diversity",
        "a competitor, ages or a trait",
        _structure,
        "diversity labels one species whose members are alike and live one generation, so it cannot take {found}. "
        "Remove that table.",
    ),
    Limit(
        "diversity",
        "a subclass of `Patch`",
        lambda one: one.patch,
        "diversity follows its labels on the compiled engine, which cannot run a subclass of Patch.",
    ),
    Limit(
        "diversity",
        "an engine without individuals",
        lambda one: not one.agents and one.engine,
        'engine {found!r} has no individuals, so nothing drifts. Set engine = "fast".',
    ),
    Limit(
        "diversity",
        "two dimensions",
        lambda one: one.planar,
        "landscape.patches has two dimensions, and diversity follows the edge of a row.",
    ),
    Limit("diversity", "a Cauchy kernel", _cauchy, "a Cauchy kernel's front has no settled edge. Use another kernel."),
    Limit(
        "explore",
        "continuous time",
        _continuous,
        "engine {found!r} runs in continuous time, which has no patch agents to watch. "
        "Use `patchwave run` for this scenario, or explore another.",
    ),
    Limit(
        "follow",
        "a sweep",
        lambda one: one.sweep,
        "follow takes one point, not a sweep. Choose one with scenario.at(point).",
    ),
    Limit(
        "settled-front",
        "continuous space or time, or two dimensions",
        lambda one: one.engine not in ("fast", "mesa", "meanfield") or one.planar,
        "This analysis needs a row of patches with separate generations: engine 'meanfield'.",
    ),
    Limit(
        "settled-front",
        "a sweep",
        lambda one: one.sweep,
        "This analysis takes one point, not a sweep. Choose one with scenario.at(point).",
    ),
    Limit(
        "settled-front",
        "a competitor or a trait",
        lambda one: _structure(one, "competitor", "trait"),
        "This analysis follows the mean field of one species with no trait, so it cannot take {found}. Remove that "
        "table, or use front_regimes.",
    ),
    Limit("settled-front", "uneven habitat, or a schedule that repeats", never_calm, "{found}"),
    Limit(
        "noisy_staircase",
        "a trait that keeps evolving",
        lambda one: one.keeps_evolving,
        "The trait keeps evolving, so the front has no settled speed, and no plateaus. Set trait.heritability = 0.",
    ),
    Limit(
        "mutant_share",
        "a competitor, ages or a trait",
        _structure,
        "A mutant is a second type, and types cannot be combined with {found}. Remove that table.",
    ),
    Limit(
        "mutant_share",
        "`types`, or a propensity that depends on density",
        lambda one: one.focal.typed or not one.focal.propensity.constant,
        "A mutant needs one resident type, whose dispersal.propensity is a number. Remove [types].",
    ),
)
_BY_NAME = {
    who: [limit for limit in LIMITS if who in limit.who.split()] for limit in LIMITS for who in limit.who.split()
}
