"""One draw for each patch of a row: from alias tables where the counts are small, and directly where they are not.

Which way a draw goes depends on the scenario and the count alone, never on which tables happen to exist.
"""

import math
import threading

import numpy as np
from numpy.typing import NDArray

from abm import limits
from abm.compiling import inlined, inner
from abm.fast.chance.alias import FAMILY_SIZE, HEADERS, POISSON, TABLED, Tables, load_entry, look_closer, read_entries
from abm.fast.chance.generator import BLOCK, Dice, fill_words, half_word, uniform
from abm.fast.chance.samplers import Row, binomials, poissons
from abm.fast.plan import BAD_GROWTH, BAD_PROPENSITY, RUNAWAY, Plan
from abm.rules import life_cycle
from abm.rules.native import evaluate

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


@inlined
def _parts(mean: float) -> tuple[int, int]:
    """A mean's whole part and its 128ths, as keys."""
    parts = int(min(mean, TABLED) * _FRACTIONS)
    return parts >> 7, parts & (_FRACTIONS - 1)


@inner
def _finish_poissons(dice: Dice, tables: Tables, means: Row) -> int:
    """Finish what the tables did not. Means too large for them are drawn whole, and their number is returned."""
    waiting = 0
    for i in range(len(means)):
        whole, fraction = _parts(means[i])
        if whole == TABLED:
            dice.places[waiting], dice.chances[waiting] = i, means[i]
            waiting += 1
            continue
        if dice.found[i] < 0:
            dice.found[i] = look_closer(dice, tables[WHOLE_MEANS], whole, half_word(dice, i), POISSON, float(whole))
        if dice.more[i] < 0:
            bits = half_word(dice, len(means) + i)
            dice.more[i] = look_closer(dice, tables[FRACTIONAL_MEANS], fraction, bits, POISSON, fraction / _FRACTIONS)
    if waiting:
        poissons(dice, dice.chances[:waiting], dice.drawn)
    return waiting


@inner
def draw_poissons(dice: Dice, tables: Tables, row: Row) -> None:
    """Replace each mean by a Poisson count: the sum of one for its whole part, its 128ths, and the rest."""
    wholes, fractions = tables[WHOLE_MEANS], tables[FRACTIONAL_MEANS]
    for begin in range(0, len(row), BLOCK):
        block = row[begin : begin + BLOCK]
        size = len(block)
        fill_words(dice, size)
        # The rests are the points of one Poisson process along the block that fall on them. Each patch has 1/128.
        place = -_FRACTIONS * math.log(uniform(dice))
        for i in range(size):
            load_entry(dice, i, wholes, _parts(block[i])[0], half_word(dice, i))
        unfinished = read_entries(dice, size, 0, dice.found)
        for i in range(size):
            load_entry(dice, i, fractions, _parts(block[i])[1], half_word(dice, size + i))
        unfinished |= read_entries(dice, size, size, dice.more)
        waiting = _finish_poissons(dice, tables, block) if unfinished else 0
        while place < size:
            i = int(place)
            dice.more[i] += place - i < block[i] * _FRACTIONS - np.floor(block[i] * _FRACTIONS)
            place -= _FRACTIONS * math.log(uniform(dice))
        for i in range(size):
            block[i] = np.int32(dice.found[i] + dice.more[i])
        for i in range(waiting):
            block[dice.places[i]] = dice.drawn[i]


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
def _finish(plan: Plan, dice: Dice, table: Tables, family: int, tabled: int, counts: Row, out: Row) -> None:
    """A block in which some draws have no table, or none yet, or fall in their table's remainder."""
    waiting = 0
    for i in range(len(counts)):
        count = counts[i]
        if tabled and dice.found[i] >= 0:
            out[i] = dice.found[i]
            continue
        chance = expected_births(plan, count) if family == BIRTHS else _chance(plan, family, count)
        if count < tabled and chance < TABLED and not plan.trouble:
            out[i] = look_closer(
                dice, table, int(count), half_word(dice, i), POISSON if family == BIRTHS else count, chance
            )
        else:
            dice.places[waiting], dice.trials[waiting], dice.chances[waiting] = i, count, chance
            waiting += 1
    if waiting and family == BIRTHS:
        poissons(dice, dice.chances[:waiting], dice.drawn)
    elif waiting:
        binomials(dice, dice.trials[:waiting], dice.chances, dice.drawn)
    for i in range(waiting):
        out[dice.places[i]] = dice.drawn[i]


@inner
def draw_by_count(plan: Plan, dice: Dice, tables: Tables, family: int, counts: Row, drawn: Row) -> None:
    """Draws whose distribution follows from a whole count alone. The two rows may be one."""
    table, tabled = tables[family], TABLED if family == HALVES or plan.own_tables else 0
    for begin in range(0, len(counts), BLOCK):
        block, out = counts[begin : begin + BLOCK], drawn[begin : begin + BLOCK]
        if tabled:
            fill_words(dice, (len(block) + 1) // 2)
            for i in range(len(block)):
                load_entry(dice, i, table, min(int(block[i]), TABLED), half_word(dice, i))
        if not tabled or read_entries(dice, len(block), 0, dice.found):
            _finish(plan, dice, table, family, tabled, block, out)
        else:
            for i in range(len(out)):
                out[i] = dice.found[i]
