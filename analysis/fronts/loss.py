"""The settled rate at which heterozygosity decays, from replicates' own curves.

Heterozygosity holds for a while, as the front forms, and then falls exponentially. From a generation t on, the sum of
H(t + 1) over the sum of H(t) estimates exp(−loss), and gives most weight to the generations that tell most.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats

_EARLIEST = 10  # generations
_DELAYS = 2.5  # The decay has settled after so many times its delay: how long it would have had to wait at full rate.
_LEAST_MIXED = 5  # replicates that still have both labels at the edge
_AGREEMENT = 0.03


class Loss(NamedTuple):
    """Per generation, with its 95% interval, measured from the generation `settled_from` on."""

    loss: float = math.nan
    loss_low: float = math.nan
    loss_high: float = math.nan
    settled_from: float = math.nan
    note: str = ""


def _rate(edge: Floats) -> tuple[float, Floats]:
    """The loss over these generations, and each replicate's part in its error."""
    before, after = edge[:, :-1].sum(axis=1), edge[:, 1:].sum(axis=1)
    return math.log(before.sum() / after.sum()), before / before.sum() - after / after.sum()


def settled_loss(edge: Floats, burn_in: int) -> Loss:
    """`edge[replicate, generation]` is the heterozygosity."""
    from scipy.special import stdtrit

    start, last, mean = max(burn_in, _EARLIEST), edge.shape[1] - 1, edge.mean(axis=0)
    while (middle := start + max(min(start, last - start) // 2, 1)) < last and start <= max(0.7 * last, burn_in):
        if (mixed := np.count_nonzero(edge[:, start + 1])) < _LEAST_MIXED:
            return Loss(
                note=f"By generation {start}, fewer than {_LEAST_MIXED} replicates have both labels at the edge. Raise "
                "replicates or the number of founders, or lower front.burn_in."
            )
        loss, errors = _rate(edge[:, start:])
        delay = start - math.log(mean[0] / mean[start]) / loss if loss > 0 else 0.0
        if start >= _DELAYS * delay and _is_steady(edge[:, start : middle + 1], edge[:, middle:], loss):
            error = stdtrit(mixed - 1, 0.975) * math.sqrt(errors @ errors * mixed / (mixed - 1))
            if loss + error < 0:
                return Loss(note="Heterozygosity at the edge rises again, as migrants from behind reach it.")
            if loss <= error:
                return Loss(max(loss, 0.0), 0.0, loss + error, start, "The loss is not clearly above 0.")
            return Loss(loss, loss * math.exp(-error / loss), loss * math.exp(error / loss), start)
        start = math.ceil(1.15 * start)
    return Loss(note="The decay has not settled to one rate. Raise generations.")


def _is_steady(early: Floats, late: Floats, loss: float) -> bool:
    if np.count_nonzero(late[:, 1]) < _LEAST_MIXED:
        return True
    (first, first_errors), (second, second_errors) = _rate(early), _rate(late)
    return abs(first - second) <= max(2.5 * float(np.linalg.norm(first_errors - second_errors)), _AGREEMENT * loss)
