"""Combinations of keys that make no sense together, although each is in range."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager

from abm import limits
from abm.errors import InputError
from abm.rules.kernels import width_in_patches
from abm.scenario.biology import Response
from abm.scenario.landscape_checks import check_landscape
from abm.scenario.organism_checks import check_organism
from abm.scenario.resolved import Resolved
from abm.scenario.start import end_patches
from abm.scenario.structure_checks import check_structure
from abm.scenario.support import require


def check_combination(scenario: Resolved) -> None:
    """Raise an InputError for the first problem."""
    if scenario.front.burn_in >= scenario.generations:
        raise InputError(
            f"front.burn_in ({scenario.front.burn_in}) must be below generations ({scenario.generations}). Lower it."
        )
    if scenario.competitor:
        require(scenario.engine, scenario.alone(0))
        with _of_the_competitor():
            require(scenario.engine, scenario.alone(1))
            _check_species(scenario.alone(1))
    require(scenario.engine, scenario)
    check_structure(scenario)
    _check_species(scenario)


@contextmanager
def _of_the_competitor() -> Iterator[None]:
    """Its keys are checked as a scenario's own, so a message must name them in full."""
    try:
        yield
    except InputError as error:
        named = re.sub(r"(?<![\w.])(?=(growth|dispersal|sexes)\.[a-z]|sexes needs)", "competitor.", str(error))
        raise InputError(named.replace("landscape.capacity", "competitor.capacity")) from None


def _check_species(scenario: Resolved) -> None:
    _check_sizes(scenario)
    _check_growth(scenario)
    check_landscape(scenario)
    if scenario.engine in ("pde", "ode"):
        _check_continuous_time(scenario)
    else:
        _check_mortality(scenario)
        _check_kernel(scenario)
        check_organism(scenario)
    if scenario.agents:
        _check_individuals(scenario)


def _check_sizes(scenario: Resolved) -> None:
    landscape, start = scenario.landscape, scenario.start
    densities = {"landscape.capacity": scenario.capacity, "start.density": start.density, "start.mass": start.mass}
    if start.densities:
        densities["start.densities"], last = max(start.densities), end_patches(scenario)[1]
        if last is not None and len(start.densities) > last + 1:
            edge = ', or set start.at = "edge"' * (start.at == "centre")
            raise InputError(
                f"start.densities has {len(start.densities):,} patches, but the landscape has {last + 1:,} from the "
                f"origin to its right end. Raise landscape.patches{edge}."
            )
    for key, density in densities.items():
        if density and density * landscape.scale > limits.CAPACITY:
            raise InputError(
                f"{key} × landscape.scale is {density * landscape.scale:g} individuals in a patch, "
                f"and the limit is {limits.CAPACITY:g}. Lower either."
            )
    if scenario.endless_competitor:
        key, patches = "generations, with a competitor that has no end,", 2.0 * (end_patches(scenario)[1] or 0)
    elif landscape.patches == "open":
        reach = 5 if start.kind == "gaussian" else start.half_width or 0
        key, patches = "landscape.spacing" if start.mass else "start.half_width", 2 * reach / landscape.spacing
    else:
        key = "landscape.patches"
        patches = math.prod(landscape.patches) if isinstance(landscape.patches, tuple) else landscape.patches
    if (cells := patches * scenario.model.size) > limits.CELLS:
        raise InputError(f"{key} makes {cells:,.0f} patches × types, and the limit is {limits.CELLS:,}. Use fewer.")


def _check_growth(scenario: Resolved) -> None:
    growth, spread = scenario.growth, scenario.environment.rate_spread
    if growth.kind in ("ricker-allee", "cubic-rescaled") and (growth.threshold or 0) >= scenario.capacity:
        raise InputError(f"growth.threshold must be below landscape.capacity for kind {growth.kind!r}. Lower it.")
    if not spread:
        return
    if growth.rate is None or "rate" not in scenario.focal.offspring.names:
        raise InputError(f"environment.rate_spread varies growth.rate, which kind {growth.kind!r} lacks. Remove it.")
    for rate in (growth.rate - spread / 2, growth.rate + spread / 2):
        if problem := growth.rate_problem(rate):
            raise InputError(f"environment.rate_spread takes growth.rate to {rate:g}, but it {problem}. Narrow it.")


def _check_continuous_time(scenario: Resolved) -> None:
    if scenario.diffusion is None:
        raise InputError(f"diffusion.coefficient is missing: engine {scenario.engine!r} needs it. Add it.")
    if scenario.seasons and scenario.growth.kind == "delayed":
        raise InputError("seasons cannot be combined with growth.kind 'delayed'. Remove one.")


def _check_mortality(scenario: Resolved) -> None:
    mortality, types = scenario.dispersal.mortality, scenario.focal.types
    if isinstance(mortality, tuple) and len(mortality) != types:
        raise InputError(
            f"dispersal.mortality has {len(mortality)} numbers for {types} dispersal type{'s' * (types > 1)}. "
            "Give one number, or one for each of types.propensities."
        )


def _check_kernel(scenario: Resolved) -> None:
    kernel = scenario.dispersal.kernel
    if not (kernel.continuous or isinstance(kernel.width, Response)):
        return
    key = f"dispersal.kernel.{kernel.parameter}"
    cues = (0, scenario.capacity / 2, scenario.capacity) if isinstance(kernel.width, Response) else (0,)
    widths = [scenario.focal.kernel.width(cue) for cue in cues]
    if not all(width >= 0 for width in widths) or not any(widths):
        raise InputError(f"{key} is negative, or always 0, at densities up to capacity. Change its response.")
    if scenario.engine == "ide":
        return
    patches = width_in_patches(kernel.kind, max(widths), scenario.landscape.spacing)
    if patches > limits.KERNEL_WIDTH:
        raise InputError(
            f"{key} makes the kernel {patches:,.6g} patches wide, and the limit is {limits.KERNEL_WIDTH:,}. "
            f"Lower it{', or raise landscape.spacing' * kernel.continuous}."
        )
    if kernel.kind == "cauchy" and scenario.start.kind == "step":
        raise InputError(
            "start.kind 'step' has no end, and a Cauchy kernel brings individuals from all of it. "
            "Use a block or a source, or engine 'ide'."
        )


def _check_individuals(scenario: Resolved) -> None:
    start, scale = scenario.start, scenario.landscape.scale
    peak = start.mass and start.mass / math.sqrt(2 * math.pi) ** (1 + scenario.planar)
    for key, density, least in (
        ("landscape.capacity", scenario.capacity, 1),
        ("start.density", start.density, 0.5),
        ("start.mass", peak, 0.5),
        ("start.densities", max(start.densities) if start.densities else None, 0.5),
    ):
        if density is not None and density * scale < least:
            raise InputError(
                f"{key} with landscape.scale gives {density * scale:g} individuals in a patch, which is less than "
                "one. Raise landscape.scale."
            )
