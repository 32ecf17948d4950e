"""The stages that happen within patches, on the cells `low` to `high` of `field`. Each draws, or takes the mean."""

import numpy as np
from numpy.typing import NDArray

from abm.compiling import inlined, inner
from abm.fast import plan as p
from abm.fast.chance.alias import TABLED, Tables
from abm.fast.chance.draws import (
    BIRTHS,
    LEAVERS,
    MEANS,
    SURVIVORS,
    Row,
    draw_by_count,
    draw_poissons,
    expected_births,
    leaving_chance,
    survival_chance,
)
from abm.fast.chance.generator import Dice, as_uniform, keyed_word
from abm.fast.chance.samplers import binomial, gamma
from abm.fast.plan import Plan
from abm.rules import life_cycle
from abm.rules.native import evaluate

Field = NDArray[np.float64]

_DENORMAL = 1e-300
cue = inlined(life_cycle.cue)
offspring_share = inlined(life_cycle.offspring_share)


@inlined
def copy(source: Row, target: Row) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@inlined
def add(source: Row, weight: float, target: Row) -> None:
    for i in range(len(source)):
        target[i] += weight * source[i]


@inner
def tally(plan: Plan, field: Field, low: int, high: int) -> None:
    """Bring the totals up to date. One type is its own total."""
    if plan.types > 1:
        copy(field[p.COUNTS, low:high], field[p.TOTAL, low:high])
        for kind in range(1, plan.types):
            add(field[p.COUNTS + kind, low:high], 1.0, field[p.TOTAL, low:high])


@inner
def share_out(plan: Plan, dice: Dice, field: Field, cell: int, count: float) -> None:
    """Put `count` individuals in a cell, with types drawn by the shares of the start."""
    field[p.TOTAL, cell] = count
    for kind in range(plan.types):
        field[p.COUNTS + kind, cell] = count * plan.shares[kind]
    if plan.individuals and plan.types > 1:
        _draw_types(plan, dice, field, cell, count)


@inner
def _draw_types(plan: Plan, dice: Dice, field: Field, cell: int, count: float) -> None:
    """A multinomial draw of `count`, in proportion to the types' expected numbers in the cell."""
    for kind in range(plan.types):
        weight = 0.0
        for later in range(kind, plan.types):
            weight += field[p.COUNTS + later, cell]
        drawn = binomial(dice, count, field[p.COUNTS + kind, cell] / weight) if count > 0 else 0.0
        field[p.COUNTS + kind, cell] = drawn
        count -= drawn


@inner
def reproduce(plan: Plan, dice: Dice, tables: Tables, field: Field, low: int, high: int) -> None:
    """Replace the parents by their offspring. Where the plan `splits`, by the means that are yet to be drawn."""
    parents = field[plan.total, low:high]
    young = parents if plan.types == 1 else field[p.SCRATCH, low:high]
    if plan.adult_weight > 0:
        copy(parents, field[p.ADULTS, low:high])
    if plan.tabled_births:
        draw_by_count(plan, dice, tables, BIRTHS, parents, young)
        return
    _expected_offspring(plan, tables, parents, young, low)
    if plan.trouble:
        return
    if plan.noise == p.BINOMIAL:
        for i in range(len(young)):
            chance = min(young[i] / plan.capacity, 1.0)
            young[i] = binomial(dice, plan.whole_capacity, chance) if plan.individuals else plan.capacity * chance
    elif plan.noise == p.NEGATIVE_BINOMIAL and plan.individuals:
        for i in range(len(young)):
            young[i] *= gamma(dice, plan.shape) if young[i] > 0 else 0.0
    if plan.types > 1:
        for kind in range(plan.types):
            counts = field[p.COUNTS + kind, low:high]
            for i in range(len(counts)):
                share = counts[i] / parents[i] if parents[i] > 0 else 0.0
                counts[i] = young[i] * offspring_share(share, plan.redrawn, plan.types)
    if plan.individuals and plan.noise != p.BINOMIAL and not plan.splits:
        draw_births(plan, dice, tables, field, low, high)
    elif plan.individuals and plan.noise == p.BINOMIAL and plan.types > 1:
        for i in range(len(young)):
            _draw_types(plan, dice, field, low + i, young[i])
    tally(plan, field, low, high)


@inlined
def _expected_offspring(plan: Plan, tables: Tables, parents: Row, young: Row, low: int) -> None:
    if plan.rate_spread > 0:
        for i in range(len(parents)):
            luck = as_uniform(keyed_word(plan.terrain, low + i - plan.origin)) - 0.5
            plan.growth[plan.rate_slot] = plan.rate + plan.rate_spread * luck
            young[i] = expected_births(plan, parents[i])
        return
    known, remembered = tables[MEANS, : 2 * TABLED].view(np.float64), 0 if plan.fractions else TABLED
    for i in range(len(parents)):
        count = parents[i]
        if count < remembered:
            if known[np.uint64(count)] == 0:
                known[np.uint64(count)] = expected_births(plan, count)
            young[i] = known[np.uint64(count)]
        else:
            young[i] = expected_births(plan, count)


@inner
def draw_births(plan: Plan, dice: Dice, tables: Tables, field: Field, low: int, high: int) -> None:
    for kind in range(plan.types):
        draw_poissons(dice, tables, field[p.COUNTS + kind, low:high])


@inner
def read_cues(plan: Plan, field: Field, low: int, high: int) -> None:
    """Note each patch's propensity and kernel width, before anyone leaves."""
    chances, widths = field[p.CHANCE, low:high], field[p.WIDTH, low:high]
    adults, dispersers = field[p.ADULTS, low:high], field[plan.total, low:high]
    if plan.varying_kernel:
        for i in range(len(widths)):
            widths[i] = evaluate(plan.width, cue(adults[i], dispersers[i], plan.adult_weight) / plan.scale)
            if not np.isfinite(widths[i]):
                plan.trouble = p.BAD_VARIANCE
    if plan.tabled_leaving and not (plan.fractions or plan.splits):
        return
    if not plan.responds:
        chances[:] = leaving_chance(evaluate(plan.propensity, 0.0), plan.shift)
        return
    for i in range(len(chances)):
        response = evaluate(plan.propensity, cue(adults[i], dispersers[i], plan.adult_weight) / plan.scale)
        if np.isnan(response):
            plan.trouble, response = p.BAD_PROPENSITY, 0.0
        chances[i] = leaving_chance(response, plan.shift)


@inner
def depart(plan: Plan, dice: Dice, tables: Tables, field: Field, kind: int, low: int, high: int) -> None:
    """Take one type's dispersers out of their patches, and put those that survive the way in LEAVING."""
    counts, leaving, chances = field[p.COUNTS + kind, low:high], field[p.LEAVING, low:high], field[p.CHANCE, low:high]
    propensity, survival = plan.propensities[kind], 1 - plan.mortalities[kind]
    if plan.fractions or plan.splits:
        for i in range(len(counts)):
            leavers = counts[i] * (propensity * chances[i])
            counts[i] -= leavers
            leaving[i] = leavers * survival
        return
    if plan.tabled_leaving:
        draw_by_count(plan, dice, tables, LEAVERS, counts, leaving)
    else:
        for i in range(len(counts)):
            leaving[i] = binomial(dice, counts[i], propensity * chances[i])
    add(leaving, -1.0, counts)
    if survival < 1:
        for i in range(len(counts)):
            leaving[i] = binomial(dice, leaving[i], survival)


@inner
def compete(plan: Plan, dice: Dice, tables: Tables, field: Field, low: int, high: int) -> None:
    totals = field[plan.total, low:high]
    for kind in range(plan.types):
        counts = field[p.COUNTS + kind, low:high]
        if plan.competes and not plan.individuals:
            for i in range(len(counts)):
                counts[i] *= survival_chance(totals[i], plan.capacity)
        elif plan.competes and plan.types == 1:
            draw_by_count(plan, dice, tables, SURVIVORS, counts, counts)
        elif plan.competes:
            for i in range(len(counts)):
                counts[i] = binomial(dice, counts[i], survival_chance(totals[i], plan.capacity))
        if plan.fractions:
            for i in range(len(counts)):
                counts[i] = counts[i] if counts[i] > _DENORMAL else 0.0
    tally(plan, field, low, high)
