"""Sexes, clumps, censuses and factors that make no sense with the rest of a scenario, or on its engine."""

from __future__ import annotations

from typing import TYPE_CHECKING

from abm.errors import InputError

if TYPE_CHECKING:
    from abm.scenario.model import Scenario


def check_organism(scenario: Scenario) -> None:
    """Raise an InputError for the first problem of a scenario with generations."""
    growth, dispersal = scenario.growth, scenario.dispersal
    for key, given in (("sexes", scenario.sexes), ("growth.individual_shape", growth.individual_shape)):
        if given and growth.noise == "binomial":
            raise InputError(
                f"{key} needs births that add up over mothers, but growth.noise 'binomial' fills a patch's places "
                'instead. Use "poisson" or "negative-binomial".'
            )
    if dispersal.concentration and dispersal.noise == "none":
        raise InputError(
            "dispersal.concentration makes individuals move in clumps, but dispersal.noise 'none' moves exact "
            "fractions. Remove one."
        )
    if scenario.agents and dispersal.noise == "none":
        _check_fractions(scenario)
    for name in scenario.factor or ():
        _check_factor(scenario, name)
    _check_evolution(scenario)


def _check_evolution(scenario: Scenario) -> None:
    if scenario.redraws and not scenario.types:
        raise InputError("protocol.redraw draws each individual's type anew, but there are none. Add [types].")
    if scenario.shuffles and scenario.start.kind == "step":
        raise InputError("protocol.shuffle pools all individuals, but start.kind 'step' has no end. Use a release.")
    if scenario.engine != "ide":
        return
    if scenario.shuffles:
        raise InputError('protocol.shuffle deals individuals out to patches. Use engine = "meanfield".')
    if set(scenario.type_fecundities) != {1} and (
        scenario.growth.noise == "binomial" or scenario.dispersal.kernel.kind == "cauchy"
    ):
        raise InputError(
            "engine 'ide' takes types.fecundities neither with binomial births nor with a Cauchy kernel. "
            'Use engine = "meanfield".'
        )


def _check_fractions(scenario: Scenario) -> None:
    """Fractions last until the next births, and nothing before those can draw from them."""
    if scenario.sexes:
        raise InputError("dispersal.noise 'none' leaves fractions of parents, whose sexes cannot be drawn. Remove one.")
    drawing = {
        "competition.kind 'binomial'": scenario.competition.kind == "binomial",
        "census.detection": scenario.detection < 1,
        **{f"factor.{name}": True for name in scenario.factors_of("survival")},
    }
    for key, draws in drawing.items():
        if draws and not scenario.whole_at_census:
            raise InputError(
                f"dispersal.noise 'none' leaves fractions of individuals, which {key} cannot draw. "
                'Set order = "disperse-first", or change either.'
            )


def _check_factor(scenario: Scenario, name: str) -> None:
    assert scenario.factor is not None
    factor, kernel, growth = scenario.factor[name], scenario.dispersal.kernel, scenario.growth
    if factor.of == "kernel" and kernel.parameter is None:
        raise InputError(
            f"factor.{name} multiplies the kernel's parameter, but dispersal.kernel.kind {kernel.kind!r} has none. "
            'Use of = "propensity", or a kernel such as random-walk.'
        )
    if factor.of == "kernel" and kernel.kind == "cauchy" and not scenario.whole:
        raise InputError(
            f"factor.{name} varies a Cauchy kernel, whose endless tail can then be followed only by whole "
            'individuals. Use engine "fast" or "mesa" with multinomial dispersal, or another kernel.'
        )
    reads_capacity = "capacity" in scenario.offspring.names or growth.noise == "binomial"
    if factor.of == "capacity" and not reads_capacity and scenario.competition.kind == "none":
        raise InputError(
            f"factor.{name} multiplies the capacity, which growth.kind {growth.kind!r} does not read. "
            'Use of = "births", or set competition.kind = "binomial".'
        )
    if kernel.kind == "cauchy" and scenario.engine == "ide":
        raise InputError(
            f"factor.{name} changes how far a Cauchy tail can found colonies, which engine 'ide' must know "
            'beforehand. Use another kernel, or engine = "fast".'
        )
    if factor.by_patch and scenario.engine == "ide":
        raise InputError(
            f"factor.{name} is drawn for each patch, and engine 'ide' has none. Use engine = \"meanfield\"."
        )
