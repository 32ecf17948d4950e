"""Typed records that Python fills in, and that compiled code reads, writes and calls.

    class Doubling(Record):
        counts: Floats

        @method
        def apply(self, cell: int) -> None:
            self.counts[cell] *= 2

    Doubling(counts=np.ones(3)).apply(1)

Each method is compiled on its own, when the first record of its class is made, and is called by its address. So a
caller does not depend on which subclass it is given, and no value of a field can make anything compile.
"""

from abm.fast.records.fields import ZEROS, Axes, FloatGrid, Formula, Inline, IntGrid
from abm.fast.records.record import Record, method

__all__ = ["ZEROS", "Axes", "FloatGrid", "Formula", "Inline", "IntGrid", "Record", "method"]
