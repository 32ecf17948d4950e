"""A scenario as one flat record, which is all that the compiled code knows of it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm import limits, trouble
from abm.errors import InputError
from abm.fronts import MEASURES
from abm.rules.formula import Formula
from abm.rules.kernels import CONTINUOUS_KERNELS
from abm.rules.native import FIRST_ARGUMENT, PACKED_SIZE, pack
from abm.rules.reach import EXPECTED_TAIL, INDIVIDUALS_TAIL, patch_tails
from abm.rules.start import whole_individuals
from abm.scenario import Scenario
from abm.scenario.biology import Response

Plan = Any  # one record of PLAN, whose fields compiled code reads as attributes

# The rows of `field[layer, cell]`. The types' counts are the rows from COUNTS on.
TOTAL, ADULTS, CHANCE, WIDTH, LEAVING, ARRIVED, SCRATCH, SPARE, COUNTS = range(9)
POISSON, BINOMIAL, NEGATIVE_BINOMIAL = range(3)
NO_TROUBLE, NO_ROOM, NO_CENSUS_ROOM, RUNAWAY, BAD_GROWTH, BAD_PROPENSITY, BAD_VARIANCE = range(7)
ENDLESS = 1 << 59  # where the wall of an open landscape stands
_TABLES_PAY_FROM = 30  # generations

_FIELDS = {
    np.bool_: (
        "individuals",  # draw counts, rather than follow their expected values
        "fractions",  # dispersal moves exact fractions
        "grow_first",
        "splits",  # Poisson births are drawn where they land, which is exact if leaving ignores their number
        "competes",
        "source",
        "step",
        "two_sided",
        "absorbing",
        "responds",  # the propensity reads the cue
        "tabled_leaving",  # the chance of leaving follows from the number about to disperse alone
        "tabled_births",  # births are Poisson, with a mean that follows from a whole number of parents alone
        "own_tables",  # the run is long enough to build tables for its own parameters
        "custom",
        "live_kernel",  # its tails come from the formula, not from a list
        "varying_kernel",
        "whole_census",  # a census covers all of a finite landscape, however little is occupied
        "quiet_bulk",  # a step's bulk stays the same in all its patches, so one patch stands for all
    ),
    np.int64: (
        "generations",
        "burn_in",
        "types",
        "total",  # the layer that holds all types together
        "noise",
        "rate_slot",
        "measure",
        "window",
        "origin",  # its cell
        "first",  # the cells of the end patches
        "last",
        "columns",  # in two dimensions, cells in a row; `first` and `last` are then in the origin's row
        "generation",
        "trouble",
    ),
    np.uint64: ("terrain",),  # the key to the patches' own growth rates
    np.float64: (
        "scale",
        "spacing",
        "capacity",  # in individuals, like the next three
        "whole_capacity",
        "front_count",
        "settled_count",  # a patch this full may fall behind the window
        "shape",
        "redrawn",
        "adult_weight",
        "rate",
        "rate_spread",
        "propensity_spread",
        "shift",  # of the propensity, in this generation
        "thinnest",
    ),
    (np.float64, PACKED_SIZE): ("growth", "propensity", "width", "kernel"),
    (np.float64, limits.TYPES): ("propensities", "mortalities", "shares"),
}
PLAN = np.dtype([(name, kind) for kind, names in _FIELDS.items() for name in names], align=True)


def make_plan(scenario: Scenario) -> tuple[NDArray[np.void], NDArray[np.float64]]:
    """An array of one record, without the fields that place it on a landscape; and the kernel's tails."""
    landscape, growth, dispersal = scenario.landscape, scenario.growth, scenario.dispersal
    kernel, environment = dispersal.kernel, scenario.environment
    types, capacity = len(scenario.type_propensities), scenario.capacity * landscape.scale
    grow_first, responds = scenario.order == "grow-first", isinstance(dispersal.propensity, Response)
    fractions, varying = not scenario.agents or dispersal.noise == "none", isinstance(kernel.width, Response)
    live_kernel = varying or (kernel.kind == "cauchy" and not fractions)
    if kernel.kind == "cauchy" and fractions and landscape.patches == "open":
        raise trouble.endless_tail()
    reads_offspring = responds and grow_first and dispersal.adult_weight < 1
    reads_adults = responds and grow_first and dispersal.adult_weight > 0
    own_tables = scenario.generations >= _TABLES_PAY_FROM
    splits = grow_first and growth.noise != "binomial" and not (fractions or reads_offspring or live_kernel)
    tabled_births = (
        own_tables and types == 1 and growth.noise == "poisson" and not (fractions or environment.rate_spread)
    )
    values: dict[str, Any] = {
        "individuals": scenario.agents,
        "fractions": fractions,
        "grow_first": grow_first,
        "splits": splits,
        "tabled_births": tabled_births and not splits,
        "competes": scenario.competition.kind == "binomial",
        "source": scenario.start.kind == "source",
        "step": scenario.start.kind == "step",
        "two_sided": scenario.start.two_sided,
        "absorbing": landscape.boundary == "absorbing",
        "responds": responds,
        "tabled_leaving": types == 1 and not (reads_adults or environment.propensity_spread),
        "own_tables": own_tables,
        "custom": "custom" in (growth.kind, getattr(dispersal.propensity, "kind", None)),
        "live_kernel": live_kernel,
        "varying_kernel": varying,
        "generations": scenario.generations,
        "burn_in": scenario.front.burn_in,
        "types": types,
        "total": COUNTS if types == 1 else TOTAL,
        "noise": {"poisson": POISSON, "binomial": BINOMIAL, "negative-binomial": NEGATIVE_BINOMIAL}[growth.noise],
        "measure": MEASURES[scenario.front.measure],
        "scale": landscape.scale,
        "spacing": landscape.spacing,
        "capacity": capacity,
        "whole_capacity": whole_individuals(capacity) if scenario.agents else capacity,
        "front_count": scenario.front_count,
        "shape": growth.shape or 0.0,
        "redrawn": scenario.redrawn_share,
        "adult_weight": dispersal.adult_weight if grow_first else 0.0,
        "propensity_spread": environment.propensity_spread,
        "thinnest": INDIVIDUALS_TAIL if scenario.agents else EXPECTED_TAIL,
        "growth": pack(scenario.offspring),
        "propensity": pack(scenario.propensity),
    }
    if environment.rate_spread:
        slot = FIRST_ARGUMENT + scenario.offspring.names.index("rate")
        values |= {"rate_slot": slot, "rate": growth.rate, "rate_spread": environment.rate_spread}
    if live_kernel:
        values["width"] = pack(scenario.kernel_width)
        values["kernel"] = pack(Formula(CONTINUOUS_KERNELS[kernel.kind], (scenario.kernel_width(0.0),)))
    plan = np.zeros(1, dtype=PLAN)
    for name, value in values.items():
        plan[name] = value
    plan["propensities"][0, :types] = scenario.type_propensities
    plan["mortalities"][0, :types] = scenario.type_mortalities
    plan["shares"][0, :types] = scenario.type_shares
    return plan, np.zeros(1) if live_kernel else patch_tails(scenario)


def error_of(plan: NDArray[np.void]) -> InputError:
    """The trouble that stopped a run, in words."""
    code, generation = int(plan["trouble"][0]), int(plan["generation"][0])
    keys = {BAD_GROWTH: "growth", BAD_PROPENSITY: "dispersal.propensity", BAD_VARIANCE: "dispersal.kernel.variance"}
    return trouble.not_a_number(keys[code], generation) if code in keys else trouble.runaway(generation)
