"""Which cells of a row are landscape, which are occupied, and which are stepped."""

from abm.fast.records import Record

ENDLESS = 1 << 59  # where the wall of an open landscape stands


class Extent(Record):
    first: int  # the cells of the end patches
    last: int
    absorbing: bool
    two_sided: bool
    step: bool  # The population goes on to the left without end.

    quiet_bulk: bool  # A step's bulk stays the same in all its patches, so one patch stands for all.
    margin: int  # cells of such a bulk that are stepped
    window: int  # its length, or 0 for none
    settled_count: float  # A patch this full may fall behind the window.

    low: int = 0  # the occupied cells, from `low` up to `high`
    high: int = 0
    left_edge: int = 0  # the innermost cells that each side steps; those between them have been left behind
    right_edge: int = 0
