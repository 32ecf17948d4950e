"""Everything that the compiled solver needs to know of a scenario, in one record."""

import math
from typing import Annotated, Any, cast, get_args

import numpy as np

from abm import limits
from abm.arrays import Floats
from abm.rules.native import PACKED_SIZE
from analysis.meanfield.ide.growth_table import TABLE_SIZE

NO_WALL = 2**40
HABITAT_SIZE = 1100  # numbers
MOST_NODES = 5_000_000  # nodes × types

# What can stop a run. Compiled code leaves one of these in `Plan.trouble`.
BAD_GROWTH, BAD_PROPENSITY, BAD_VARIANCE, UNBOUNDED, TOO_LARGE = range(1, 6)

_Packed = Annotated[Floats, PACKED_SIZE]
_ByType = Annotated[Floats, limits.TYPES]


class Plan:
    """The fields of a NumPy record. A place is counted in grid steps, and lies at `origin + place·step`."""

    step: float
    origin: float
    left_wall: int
    right_wall: int
    left_reflects: bool
    right_reflects: bool
    mirrored: bool  # The left wall is the axis of a symmetric solution.
    slides: bool  # A level stretch at the left end need not be stepped.
    endless: bool  # The population goes on to the left without end.

    grow_first: bool
    growth: _Packed
    most_offspring: float
    linear_below: float  # Below this density, growth is `sparse_growth` × density to the last digit.
    sparse_growth: float
    growth_table: Annotated[Floats, TABLE_SIZE]
    cells_per_density: float  # of that table
    redrawn: float
    unequal: bool  # The types' fecundities differ from 1.
    fecundities: _ByType
    redraws: bool  # After each census, the types go back to the shares of `source`.
    rate: float
    rate_spread: float
    rate_slot: int
    rate_key: int
    capacity_slot: int  # where a factor changes the capacity in `growth`, or 0
    needs_males: bool
    males: float  # expected in a patch, for each unit of density
    mate_half: float
    spacing: float
    capacity: float
    competes: bool
    source: _ByType
    source_edge: float  # NaN without a source

    propensity: _Packed
    propensity_responds: bool
    adult_weight: float
    propensities: _ByType
    mortalities: _ByType
    normal: bool
    width: _Packed
    variance_responds: bool
    variance: float  # at the lowest densities
    rung: float  # the logarithm of the ratio between neighbours on the ladder of variances
    length: float  # of the widest kernel
    reach: float  # how many of its lengths a kernel spans

    # Patterns and zones, as `habitat.packed` lists them.
    uneven: bool
    habitat: Annotated[Floats, HABITAT_SIZE]

    # The other factors, in the present generation.
    births: float
    room: float
    leaving: float
    widening: float
    survival: float

    detection: float
    measure: int
    level: float  # the density that marks the front
    floor: float  # the density down to which the tail is followed
    ceiling: float
    suspicion: float  # a bend in a rule's values, as a share of them, that sends the solver between two nodes
    tolerance: float  # the area that a straight line between two nodes may miss, as a share of value × step
    generation: int
    trouble: int


_KINDS = {float: "f8", int: "i8", bool: "?"}
_RECORD = np.dtype(
    [
        (name, _KINDS[kind]) if kind in _KINDS else (name, "f8", get_args(kind)[1:])
        for name, kind in Plan.__annotations__.items()
    ],
    align=True,
)


class _Record(np.record):  # type: ignore[misc]
    """NumPy's own way to a field by its name takes microseconds."""

    __getattribute__ = object.__getattribute__

    def __getattr__(self, name: str) -> Any:
        if name not in Plan.__annotations__:
            raise AttributeError(name)
        return np.void.__getitem__(self, name)


def new_plan(**fields: object) -> Plan:
    """A record with these fields, and zeros in the others."""
    record = np.zeros((), _RECORD)
    record["source_edge"] = math.nan
    for name, value in fields.items():
        if isinstance(value, np.ndarray | tuple):
            record[name][: len(value)] = value
        else:
            record[name] = value
    return cast(Plan, record.view((_Record, _RECORD))[()])
