"""Sweeps: every combination of some keys' values, enumerated without ever being listed."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from abm import limits
from abm.errors import InputError, nearest

_FIXED = ("replicates", "seed", "record", "sweep", "prior", "description", "maps", "units")


class Range(Sequence[Any]):
    """`{from, to, step}` with both ends, in decimal arithmetic so that 0.1 + 0.2 is 0.3."""

    def __init__(self, key: str, given: Mapping[str, Any]) -> None:
        for name in given:
            if name not in ("from", "to", "step"):
                raise InputError(f"sweep.{key}.{name} is not a key. {nearest(name, ['from', 'to', 'step'])}")
        for name in ("from", "to", "step"):
            value = given.get(name)
            if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
                raise InputError(f"sweep.{key}.{name} must be a finite number. Write {{from = 1, to = 9, step = 2}}.")
        self._first, last, self._step = (Decimal(repr(given[name])) for name in ("from", "to", "step"))
        if self._step == 0 or (last - self._first) / self._step < 0:
            raise InputError(f"sweep.{key}.step ({self._step}) does not lead from {self._first} to {last}. Change it.")
        self._length = int((last - self._first) / self._step + Decimal("1e-9")) + 1
        if self._length > limits.SWEEP_POINTS:
            raise InputError(f"sweep.{key} has more than {limits.SWEEP_POINTS:,} values, the limit. Use a larger step.")
        self.whole = isinstance(given["from"], int) and isinstance(given["step"], int)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        value = self._first + range(self._length)[index] * self._step
        return int(value) if self.whole else float(value)


class Sweep(Sequence[dict[str, Any]]):
    """The points of a sweep, the last key running fastest. A scenario without a sweep has one point, `{}`."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.axes: dict[str, Sequence[Any]] = {key: _axis(key, values) for key, values in given.items()}
        self._length = math.prod(len(axis) for axis in self.axes.values())
        if self._length > limits.SWEEP_POINTS:
            raise InputError(
                f"sweep has {self._length:,} points, and the limit is {limits.SWEEP_POINTS:,}. Use fewer values."
            )

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        rest, places = range(self._length)[index], []
        for axis in reversed(self.axes.values()):
            rest, place = divmod(rest, len(axis))
            places.append(place)
        return {key: axis[place] for (key, axis), place in zip(self.axes.items(), reversed(places), strict=True)}


def _axis(key: str, values: Any) -> Sequence[Any]:
    if key.split(".")[0] in _FIXED:
        raise InputError(f"sweep.{key}: {key} is the same for a whole study, and cannot be swept. Remove it.")
    if isinstance(values, dict):
        return Range(key, values)
    if not isinstance(values, list) or not values:
        raise InputError(f"sweep.{key} must be a list of at least one value, or {{from, to, step}}, not {values!r}.")
    seen = set()
    for value in values:
        if (text := canonical(value)) in seen:
            raise InputError(f"sweep.{key} holds {as_text(value)} twice. Remove one.")
        seen.add(text)
    return values


def canonical(value: Any) -> str:
    """A spelling that is the same for equal values, such as 100 and 100.0, or tables in another order."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}={canonical(value[key])}" for key in sorted(value)) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(canonical, value)) + "]"
    if value in ("inf", "-inf") or (isinstance(value, int | float) and not isinstance(value, bool)):
        return repr(float(value) + 0.0)
    return as_text(value)


def as_text(value: Any) -> str:
    """A value as a user would type it after `--set key=`."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_quoted(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_quoted, value)) + "]"
    if callable(value):
        return str(getattr(value, "__qualname__", type(value).__qualname__))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _quoted(value: Any) -> str:
    return f'"{value}"' if isinstance(value, str) else as_text(value)


def describe(point: Mapping[str, Any]) -> str:
    """A sweep point in words."""
    return ", ".join(f"{key} = {as_text(value)}" for key, value in point.items())
