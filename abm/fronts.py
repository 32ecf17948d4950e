"""Where a front stands on a row of patches."""

from abm.arrays import Floats

FURTHEST, COLONIZED, BIOMASS = range(3)
MEASURES = {"furthest": FURTHEST, "colonized": COLONIZED, "biomass": BIOMASS}
EDGE_PATCHES = 5
DRAINED = 0.2  # of the front's density: more than this halfway to an absorbing wall means that it feels the wall


def front_position(outward: Floats, measure: int, front_count: float, capacity: float) -> float:
    """The front's place in patches, from the counts of the patches 1, 2, … beyond the origin on one side.

    It is written in loops so that the compiled engine can use it as it stands.
    """
    position = 0.0
    if measure == FURTHEST:
        for place in range(len(outward), 0, -1):
            if outward[place - 1] > front_count:
                return float(place)
    elif measure == COLONIZED:
        for place in range(len(outward)):
            position += outward[place] > front_count
    else:
        for place in range(len(outward)):
            position += outward[place]
        position /= capacity
    return position


def meets_wall(outward: Floats, front_count: float, absorbing: bool) -> bool:
    """Whether a wall holds the front back. `outward` holds the counts of all patches from the origin to that wall.

    A front halts some way before an absorbing wall, since that drains the patches near it. The density then falls
    evenly from the front to the wall, where a free front's falls off far more steeply.
    """
    front = patches = len(outward)
    if patches == 0 or outward[patches - 1] == 0:
        return False
    while absorbing and front > 0 and outward[front - 1] <= front_count:
        front -= 1
    halfway = outward[(front + patches + 1) // 2 - 1]
    return halfway > (DRAINED if absorbing else 1.0) * front_count


def edge_and_core(totals: Floats, origin: int, front_count: float, two_sided: bool) -> tuple[int, int, int, int]:
    """In a row of counts, where its edge begins and ends, and then its core. Both are empty if there is no front.

    The edge is the last patches of the right front with all beyond them, and the core those nearest the origin.
    """
    beyond = len(totals)
    while beyond > 0 and totals[beyond - 1] <= front_count:
        beyond -= 1
    if beyond == 0:
        return 0, 0, 0, 0
    core = origin - EDGE_PATCHES // 2 * two_sided
    return max(beyond - EDGE_PATCHES, 0), len(totals), max(core, 0), min(core + EDGE_PATCHES, len(totals))
