"""Combinations of keys that make no sense together, although each is in range."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from abm import limits
from abm.errors import InputError
from abm.rules.growth import GROWTH_MAPS
from abm.rules.kernels import width_in_patches
from abm.rules.life_cycle import added_stages
from abm.rules.rates import GROWTH_RATES
from abm.scenario.biology import Response
from abm.scenario.landscape_checks import check_landscape
from abm.scenario.organism_checks import check_organism
from abm.scenario.start import end_patches

if TYPE_CHECKING:
    from abm.scenario.model import Scenario


def check_combination(scenario: Scenario) -> None:
    """Raise an InputError for the first problem."""
    if scenario.front.burn_in >= scenario.generations:
        raise InputError(
            f"front.burn_in ({scenario.front.burn_in}) must be below generations ({scenario.generations}). Lower it."
        )
    _check_sizes(scenario)
    _check_growth(scenario)
    check_landscape(scenario)
    if scenario.patch and scenario.engine != "mesa":
        raise InputError(f'A Patch subclass needs engine = "mesa", not {scenario.engine!r}.')
    if scenario.engine not in ("fast", "mesa", "meanfield") and (added := added_stages(scenario)):
        raise InputError(f'engine {scenario.engine!r} has no stage {added[0]!r}. Use engine = "meanfield".')
    if scenario.engine in ("pde", "ode"):
        _check_continuous_time(scenario)
    else:
        _check_generations(scenario)
        _check_kernel(scenario)
        check_organism(scenario)
    if scenario.agents:
        _check_individuals(scenario)


def _check_sizes(scenario: Scenario) -> None:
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
    if landscape.patches == "open":
        reach = 5 if start.kind == "gaussian" else start.half_width or 0
        key, patches = "landscape.spacing" if start.mass else "start.half_width", 2 * reach / landscape.spacing
    else:
        key = "landscape.patches"
        patches = math.prod(landscape.patches) if isinstance(landscape.patches, tuple) else landscape.patches
    if (cells := patches * len(scenario.type_propensities)) > limits.CELLS:
        raise InputError(f"{key} makes {cells:,.0f} patches × types, and the limit is {limits.CELLS:,}. Use fewer.")


def _check_growth(scenario: Scenario) -> None:
    growth, spread = scenario.growth, scenario.environment.rate_spread
    if growth.kind in ("ricker-allee", "cubic-rescaled") and (growth.threshold or 0) >= scenario.capacity:
        raise InputError(f"growth.threshold must be below landscape.capacity for kind {growth.kind!r}. Lower it.")
    if not spread:
        return
    if growth.rate is None or "rate" not in scenario.offspring.names:
        raise InputError(f"environment.rate_spread varies growth.rate, which kind {growth.kind!r} lacks. Remove it.")
    for rate in (growth.rate - spread / 2, growth.rate + spread / 2):
        if problem := growth.rate_problem(rate):
            raise InputError(f"environment.rate_spread takes growth.rate to {rate:g}, but it {problem}. Narrow it.")


def _check_continuous_time(scenario: Scenario) -> None:
    engine = f"engine {scenario.engine!r} runs in continuous time"
    if scenario.growth.kind in GROWTH_MAPS:
        raise InputError(
            f"growth.kind {scenario.growth.kind!r} is a map between generations, but {engine}. "
            f"Use one of {', '.join(GROWTH_RATES)}."
        )
    if scenario.diffusion is None:
        raise InputError(f"diffusion.coefficient is missing: {engine}, and needs it. Add it.")
    for key in ("dispersal", "competition", "types", "environment", "order", "sexes", "factor", "protocol", "census"):
        if getattr(scenario, key) != type(scenario).model_fields[key].default:
            raise InputError(f"{key} belongs to separate generations, but {engine}. Remove it.")
    if scenario.growth.individual_shape:
        raise InputError(f"growth.individual_shape belongs to separate generations, but {engine}. Remove it.")
    if scenario.start.kind in ("given", "observed"):
        raise InputError(
            f"start.kind {scenario.start.kind!r} belongs to separate generations, but {engine}. Use another."
        )
    if scenario.seasons and scenario.growth.kind == "delayed":
        raise InputError("seasons cannot be combined with growth.kind 'delayed'. Remove one.")


def _check_generations(scenario: Scenario) -> None:
    continuous = "growth.kind" if scenario.growth.kind in GROWTH_RATES else None
    for key in (continuous, scenario.diffusion and "diffusion", scenario.seasons and "seasons"):
        if key:
            raise InputError(
                f"{key} describes continuous time, which engine {scenario.engine!r} does not run. "
                'Set engine = "pde" or "ode", or change it.'
            )
    mortality, types = scenario.dispersal.mortality, len(scenario.type_propensities) // scenario.LABELS
    if isinstance(mortality, tuple) and len(mortality) != types:
        raise InputError(
            f"dispersal.mortality has {len(mortality)} numbers for {types} dispersal type{'s' * (types > 1)}. "
            "Give one number, or one for each of types.propensities."
        )


def _check_kernel(scenario: Scenario) -> None:
    kernel = scenario.dispersal.kernel
    if scenario.engine == "ide" and not kernel.continuous:
        raise InputError(
            f"dispersal.kernel.kind {kernel.kind!r} counts patches, but engine 'ide' has none. "
            "Use laplace, normal or cauchy."
        )
    if not (kernel.continuous or isinstance(kernel.width, Response)):
        return
    key = f"dispersal.kernel.{kernel.parameter}"
    cues = (0, scenario.capacity / 2, scenario.capacity) if isinstance(kernel.width, Response) else (0,)
    widths = [scenario.kernel_width(cue) for cue in cues]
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


def _check_individuals(scenario: Scenario) -> None:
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
