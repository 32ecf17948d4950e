"""One draw for each patch of a row: from alias tables where the counts are small, and directly where they are not.

Which way a draw goes depends on the scenario and the count alone, never on which tables happen to exist.
"""

import threading

import numpy as np
from numpy.typing import NDArray

from abm import limits
from abm.compiling import inlined, inner
from abm.fast.alias import FAMILY_SIZE, HEADERS, POISSON, TABLED, Tables, look_closer, look_up
from abm.fast.generator import BLOCK, Dice, fill_block, uniform
from abm.fast.plan import BAD_GROWTH, BAD_PROPENSITY, RUNAWAY, Plan
from abm.fast.samplers import binomial, poisson, poisson_quantile
from abm.rules import life_cycle
from abm.rules.native import evaluate

Row = NDArray[np.float64]

# Families of tables. The first three serve every scenario; the others depend on its parameters.
# MEANS holds no distributions, only the growth map at whole counts.
WHOLE_MEANS, FRACTIONAL_MEANS, HALVES, LEAVERS, SURVIVORS, BIRTHS, MEANS, FAMILIES = range(8)
_DEPEND_ON = {
    LEAVERS: ("propensity", "scale", "propensities"),
    SURVIVORS: ("capacity",),
    BIRTHS: ("growth", "scale"),
    MEANS: ("growth", "scale"),
}
_FRACTIONS = 128
_MOST = limits.COUNT

leaving_chance = inlined(life_cycle.leaving_chance)
survival_chance = inlined(life_cycle.survival_chance)
_kept = threading.local()


def tables_for(plan: NDArray[np.void]) -> Tables:
    """This thread's tables. They are kept from call to call for as long as they fit the plan."""
    if not hasattr(_kept, "tables"):
        _kept.tables, _kept.parameters = np.zeros((FAMILIES, FAMILY_SIZE), dtype=np.uint32), {}
    for family, fields in _DEPEND_ON.items():
        parameters = b"".join(plan[field].tobytes() for field in fields)
        # A user's function may read variables that have changed since.
        if _kept.parameters.get(family) != parameters or plan["custom"][0]:
            _kept.tables[family, :HEADERS] = 0
            _kept.parameters[family] = parameters
    return _kept.tables


@inner
def draw_poissons(dice: Dice, tables: Tables, row: Row) -> None:
    """Replace each mean by a Poisson count: the sum of one for its whole part, its 128ths, and the rest."""
    wholes, fractions, words = tables[WHOLE_MEANS], tables[FRACTIONAL_MEANS], dice[4:]
    for begin in range(0, len(row), BLOCK):
        block = row[begin : begin + BLOCK]
        fill_block(dice, len(block))
        for i in range(len(block)):
            mean = block[i]
            if mean >= TABLED:
                block[i] = poisson(dice, mean)
                continue
            parts = int(mean * _FRACTIONS)
            whole, fraction = parts >> 7, parts & (_FRACTIONS - 1)
            low, high = np.uint32(words[i]), np.uint32(words[i] >> np.uint64(32))
            first, second = look_up(wholes, whole, low), look_up(fractions, fraction, high)
            if first < 0:
                first = look_closer(dice, wholes, whole, low, POISSON, float(whole))
            if second < 0:
                second = look_closer(dice, fractions, fraction, high, POISSON, fraction / _FRACTIONS)
            block[i] = first + second
            # The fractions' tables have at most 16 slots, so bits 4 to 9 are spare. The rest of the mean
            # is under 1/128, so it can add individuals only in the top 1/64 of its own uniform draw.
            if high & np.uint32(0x3F0) == 0:
                block[i] += poisson_quantile(1 - uniform(dice) / 64, mean - parts / _FRACTIONS)


@inlined
def _chance(plan: Plan, family: int, count: float) -> float:
    if family == HALVES:
        return 0.5
    if family == SURVIVORS:
        return survival_chance(count, plan.capacity)
    response = evaluate(plan.propensity, count / plan.scale)
    if np.isnan(response):
        plan.trouble = BAD_PROPENSITY
        return 0.0
    return plan.propensities[0] * leaving_chance(response, 0.0)


@inlined
def expected_births(plan: Plan, parents: float) -> float:
    """The growth map, in individuals."""
    mean = evaluate(plan.growth, parents / plan.scale) * plan.scale if parents > 0 else 0.0
    if 0 <= mean <= _MOST:
        return mean
    plan.trouble = RUNAWAY if mean > 0 else BAD_GROWTH
    return 0.0


@inner
def _draw_slowly(plan: Plan, dice: Dice, table: Tables, family: int, count: float, bits: np.uint32) -> float:
    """A draw that has no table, or none yet, or that falls in its table's remainder."""
    tabled = count < TABLED and (family == HALVES or plan.own_tables)
    if family == BIRTHS:
        mean = expected_births(plan, count)
        tabled = tabled and mean < TABLED and not plan.trouble
        return look_closer(dice, table, int(count), bits, POISSON, mean) if tabled else poisson(dice, mean)
    chance = _chance(plan, family, count)
    tabled = tabled and not plan.trouble
    return look_closer(dice, table, int(count), bits, count, chance) if tabled else binomial(dice, count, chance)


@inner
def draw_by_count(plan: Plan, dice: Dice, tables: Tables, family: int, counts: Row, drawn: Row) -> None:
    """Draws whose distribution follows from a whole count alone. The two rows may be one."""
    table, halves = tables[family], dice[4:].view(np.uint32)
    tabled = TABLED if family == HALVES or plan.own_tables else 0
    for begin in range(0, len(counts), BLOCK):
        block, out = counts[begin : begin + BLOCK], drawn[begin : begin + BLOCK]
        fill_block(dice, (len(block) + 1) // 2)
        for i in range(len(block)):
            count = block[i]
            found = look_up(table, int(count), halves[i]) if count < tabled else -1
            out[i] = found if found >= 0 else _draw_slowly(plan, dice, table, family, count, halves[i])
