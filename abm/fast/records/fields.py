"""What a record's fields can hold, and where they lie in its memory.

A field is a float, an int, a bool, a `np.uint64`, another record, a tuple of records, or a C-ordered array. An array
has one axis and is held by reference, unless it is annotated with `Axes` or `Inline`.
"""

import ctypes
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, get_args, get_origin

import numpy as np

from abm.arrays import Floats, Ints
from abm.rules.native import PACKED_SIZE


@dataclass(frozen=True)
class Axes:
    count: int


@dataclass(frozen=True)
class Inline:
    """An array of this fixed length inside the record. Loops over such arrays are the easiest to vectorize."""

    length: int


FloatGrid = Annotated[Floats, Axes(2)]
IntGrid = Annotated[Ints, Axes(2)]
Formula = Annotated[Floats, Inline(PACKED_SIZE)]  # as `abm.rules.native.pack` makes it
ZEROS: Any = 0  # the default of an inline array

SCALARS: dict[Any, Any] = {
    float: ctypes.c_double,
    int: ctypes.c_int64,
    bool: ctypes.c_int64,
    np.uint64: ctypes.c_uint64,
}


@dataclass(frozen=True)
class Kind:
    """A field's annotation, taken apart. `element` is a scalar's type, a NumPy type or a record's class."""

    element: Any
    axes: int = 0
    inline: int = 0

    @classmethod
    def of(cls, annotation: Any) -> "Kind":
        plain, mark = get_args(annotation) if get_origin(annotation) is Annotated else (annotation, Axes(1))
        if get_origin(plain) is None:
            return cls(plain)
        if get_origin(plain) is tuple:
            return cls(get_args(plain)[0], axes=1)
        element = get_args(plain)[-1]
        element = (get_args(element) or [element])[0]  # Some versions of NumPy wrap it in np.dtype[…].
        return cls(element, 1, mark.length) if isinstance(mark, Inline) else cls(element, mark.count)

    @cached_property
    def scalar(self) -> bool:
        return not self.axes and self.element in SCALARS

    @cached_property
    def storage(self) -> Any:
        """Whole 8-byte words: a value, an address, an address with the lengths of the axes, or an inline array."""
        if self.inline:
            return ctypes.c_int64 * -(-self.inline * np.dtype(self.element).itemsize // 8)
        return ctypes.c_int64 * (1 + self.axes) if self.axes else SCALARS.get(self.element, ctypes.c_int64)
