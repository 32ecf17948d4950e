"""What can go wrong while a valid scenario runs, in the same words on every engine."""

import threading
from collections.abc import Callable

from abm import limits
from abm.errors import InputError

_noted = threading.local()


def note_failure(function: Callable[..., float], argument: float, error: Exception) -> None:
    """Keep the error of a user's function, which cannot cross compiled code, for `not_a_number`."""
    _noted.failure = getattr(function, "__name__", "function"), argument, error


def runaway(generation: int) -> InputError:
    return InputError(
        f"the population grows without bound: a patch passed {limits.COUNT:g} individuals in generation {generation}. "
        'Set competition.kind = "binomial", choose a growth.kind that levels off, or lower growth.rate.'
    )


def not_a_number(key: str, generation: int) -> Exception:
    if failure := vars(_noted).pop("failure", None):
        name, argument, error = failure
        if isinstance(error, InputError | OSError | MemoryError):
            return error
        refusal = InputError(
            f"{key}: your function {name} raised {error!r} for the density {argument:g}, in generation {generation}. "
            "Make it return a number for every density from 0 up."
        )
        refusal.__cause__ = error
        return refusal
    return InputError(
        f"{key} failed, or gave a value that it cannot have (NaN, or negative offspring), in generation {generation}. "
        "Make its function return a number for every density from 0 up."
    )


def too_wide() -> InputError:
    return InputError(
        f"the population spreads over more than {limits.CELLS:,} patches × types, the limit. "
        "Give landscape.patches a number, run fewer generations, or narrow dispersal.kernel."
    )


def too_many_counts() -> InputError:
    return InputError(
        f'record = "counts" would keep more than {limits.RECORDED_COUNTS:,} counts for one replicate, the limit. '
        'Set record = "fronts", or run fewer generations or patches.'
    )


def too_many_individuals(generation: int) -> InputError:
    return InputError(
        f"a replicate passed {limits.INDIVIDUALS:,} individuals in generation {generation}, the limit with a [trait]. "
        "Lower landscape.capacity, landscape.patches or generations, or give the trait a cost."
    )


def endless_tail() -> InputError:
    return InputError(
        "dispersal.noise 'none' spreads a Cauchy kernel's fractions over endless patches. "
        "Give landscape.patches a number."
    )


def kernel_too_wide(key: str, generation: int) -> InputError:
    return InputError(
        f"{key} made the kernel more than {limits.KERNEL_WIDTH_EVER:,} patches wide in generation {generation}, the "
        "limit. Flatten its response to density, or lower the factors or the trait on it."
    )


def nothing_observed() -> InputError:
    return InputError(
        "start.kind 'observed' starts each replicate from its first census in a table, so it is for compare and fit. "
        'Here give the founders yourself, as in start = {kind = "release", density = 50}.'
    )
