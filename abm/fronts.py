"""Where a front stands on a row of patches."""

from abm.arrays import Floats

FURTHEST, COLONIZED, BIOMASS = range(3)
MEASURES = {"furthest": FURTHEST, "colonized": COLONIZED, "biomass": BIOMASS}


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
