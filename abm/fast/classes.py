"""Individuals by class: adding the classes up, and dealing a number out among them."""

from abm.arrays import Floats
from abm.compiling import inlined, inner
from abm.fast.chance.samplers import Sampler
from abm.fast.world import World, add, copy


@inner
def _add_up(world: World, low: int, high: int) -> None:
    totals = world.totals[low:high]
    copy(world.counts[0, low:high], totals)
    for kind in range(1, len(world.counts)):
        add(world.counts[kind, low:high], 1.0, totals)


@inlined
def tally(world: World, low: int, high: int) -> None:
    """Bring the totals up to date. One class is its own total."""
    if len(world.counts) > 1:
        _add_up(world, low, high)


@inner
def draw_classes(world: World, cell: int, count: float) -> None:
    """A multinomial draw of `count`, in proportion to the classes' expected numbers in the cell."""
    counts = world.counts
    for kind in range(len(counts)):
        weight = 0.0
        for later in range(kind, len(counts)):
            weight += counts[later, cell]
        counts[kind, cell] = world.rng.binomial(count, counts[kind, cell] / weight) if count > 0 else 0.0
        count -= counts[kind, cell]


@inner
def share_out(world: World, cell: int, count: float, shares: Floats, drawn: bool) -> None:
    """Put `count` individuals in a cell, with classes `drawn` by these shares, or else in exactly these shares."""
    world.totals[cell] = count
    for kind in range(len(shares)):
        world.counts[kind, cell] = count * shares[kind]
    if drawn and len(shares) > 1:
        draw_classes(world, cell, count)


@inner
def remove_at_random(rng: Sampler, counts: Floats, wanted: float, pool: Floats, handful: Floats) -> None:
    """Take exactly `wanted` individuals at random: a multivariate hypergeometric draw, for counts of any size.

    A handful takes each of the pool with the same chance, so it is a fair sample of whatever size it has. One that is
    too large becomes the pool to choose from, and any other is removed.
    """
    size = 0.0
    for kind in range(len(pool)):
        pool[kind] = counts[kind]
        size += counts[kind]
    while wanted > 0:
        taken = 0.0
        for kind in range(len(pool)):
            handful[kind] = rng.binomial(pool[kind], wanted / size)
            taken += handful[kind]
        for kind in range(len(pool)):
            pool[kind] = handful[kind] if taken > wanted else pool[kind] - handful[kind]
            counts[kind] -= 0.0 if taken > wanted else handful[kind]
        size, wanted = (taken, wanted) if taken > wanted else (size - taken, wanted - taken)
