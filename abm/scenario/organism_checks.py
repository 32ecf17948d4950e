"""Sexes, clumps, censuses and factors that make no sense with the rest of a scenario."""

from abm.errors import InputError
from abm.scenario.resolved import Resolved


def check_organism(scenario: Resolved) -> None:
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


def _check_evolution(scenario: Resolved) -> None:
    if scenario.redraws and not scenario.types:
        raise InputError("protocol.redraw draws each individual's type anew, but there are none. Add [types].")
    if scenario.shuffles and scenario.start.kind == "step":
        raise InputError("protocol.shuffle pools all individuals, but start.kind 'step' has no end. Use a release.")


def _check_fractions(scenario: Resolved) -> None:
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


def _check_factor(scenario: Resolved, name: str) -> None:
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
    reads_capacity = "capacity" in scenario.focal.offspring.names or growth.noise == "binomial"
    if factor.of == "capacity" and not reads_capacity and scenario.competition.kind == "none":
        raise InputError(
            f"factor.{name} multiplies the capacity, which growth.kind {growth.kind!r} does not read. "
            'Use of = "births", or set competition.kind = "binomial".'
        )
