"""Differences between treatments' speeds, where their replicates need not vary alike or be equally many.

Speeds are the sum of a treatment's mean and a block's, and each treatment has its own variance. With no blocks the
tests are those of Welch, and of Johansen (1980) for several differences at once.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import helmert
from scipy.special import fdtrc, stdtrit

from abm.arrays import Floats

_AT_ONCE = 2_000_000  # numbers held in memory
ROUNDING = 1e-8  # Speeds are tied if their standard deviation is no larger a share of their size.


class BlockDesign:
    """One experiment's replicates, by their treatments and blocks. Speeds are given as `[trial, replicate]`."""

    def __init__(self, treatments: NDArray, blocks: NDArray) -> None:
        codes, names = pd.factorize(treatments)
        self.names, self._members = list(names), np.eye(len(names))[codes]
        block = pd.factorize(blocks)[0]
        design = np.c_[self._members, np.eye(block.max() + 1)[block, 1:]]
        solver = np.linalg.pinv(design)
        self._design, self._solver, self._means = design, solver, solver[: len(names)]
        self._estimable = (solver @ design)[: len(names)]
        self._freedom = (1 - np.einsum("ij,ji->i", design, solver)) @ self._members
        # A treatment with one replicate shows no variance, and is given that of the others.
        self.borrows = self._freedom < 0.2

    def can_test(self, contrasts: Floats) -> bool:
        """Not where the blocks hide the difference, or nothing is left to show the variance."""
        padded = np.pad(contrasts, ((0, 0), (0, self._design.shape[1] - len(self.names))))
        return np.allclose(contrasts @ self._estimable, padded, atol=1e-8) and not self.borrows.all()

    def squares(self, speeds: Floats) -> Floats:
        """`[trial, treatment]`: the residual sums of squares, which are exactly 0 where the speeds are tied."""
        squares = np.square(speeds - (speeds @ self._solver.T) @ self._design.T) @ self._members
        return squares * (squares > ROUNDING**2 * np.square(speeds).sum(axis=1, keepdims=True))

    def test(self, speeds: Floats, contrasts: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """For each trial: the estimates, their covariance, the degrees of freedom, and p.

        Whole patches make ties likely, so a tie is no sign of a nil variance: such a treatment is given that of the
        others. Where all are tied, only the estimates are not NaN.
        """
        squares = self.squares(speeds)
        varied, own = squares.any(axis=1), (squares > 0) & ~self.borrows
        squares[~varied] = 1  # to keep the matrices invertible
        freedom = np.where(own, self._freedom, ((squares > 0) @ self._freedom)[:, None])
        variances = np.where(own, squares, squares.sum(axis=1, keepdims=True)) / freedom
        weights, size = contrasts @ self._means, len(contrasts)
        parts = np.einsum("tg,ai,bi,ig->tgab", variances, weights, weights, self._members, optimize=True)
        estimates, covariance = speeds @ weights.T, parts.sum(axis=1)
        inverse = np.linalg.inv(covariance)
        shares = inverse[:, None] @ parts
        doubts = (np.einsum("tgab,tgba->tg", shares, shares) + np.einsum("tgaa->tg", shares) ** 2) / 2
        doubt = np.where(varied, (doubts / freedom).sum(axis=1), np.nan)
        statistic = np.einsum("ta,tab,tb->t", estimates, inverse, estimates) / (
            size + 2 * doubt - 6 * doubt / (size + 2)
        )
        left = size * (size + 2) / (3 * doubt)
        covariance[~varied] = np.nan
        return estimates, covariance, left, fdtrc(size, left, statistic)

    @property
    def all_differences(self) -> Floats:
        """As many as the blocks allow to be told apart."""
        hidden = (
            np.pad(np.eye(len(self.names)), ((0, 0), (0, self._design.shape[1] - len(self.names)))) - self._estimable
        )
        directions, strengths, _ = np.linalg.svd(np.c_[hidden, np.ones(len(hidden))])
        return directions[:, int((strengths > 1e-8).sum()) :].T


def contrasts_of(speeds: Floats, layout: BlockDesign) -> pd.DataFrame:
    """The second's speed less the first's, for each pair, with its own 95% interval and p."""
    rows, unit = [], np.eye(len(layout.names))
    for (one, first), (other, second) in combinations(enumerate(layout.names), 2):
        found = [np.nan] * 4
        if layout.can_test(contrast := (unit[other] - unit[one])[None]):
            difference, variance, freedom, p = (part.item() for part in layout.test(speeds[None], contrast))
            margin = stdtrit(freedom, 0.975) * np.sqrt(variance)
            found = [difference, difference - margin, difference + margin, p]
        rows.append((first, second, *found))
    return pd.DataFrame(rows, columns=["first", "second", "difference", "difference_low", "difference_high", "p"])


def effects_of(
    speeds: Floats, layout: BlockDesign, factors: Sequence[str], levels: Mapping[str, Sequence[str]]
) -> pd.DataFrame | None:
    """Each factor's effect, averaged evenly over the others' levels, and their interactions.

    `levels` holds each treatment's. It is None unless every combination of them is there.
    """
    codes = np.array(
        [pd.factorize(np.array(column))[0] for column in zip(*(levels[one] for one in layout.names), strict=True)]
    )
    sizes = codes.max(axis=1) + 1
    if sizes.prod() != len(layout.names) or sizes.min() < 2:
        return None
    rows, cells = [], np.ravel_multi_index(tuple(codes), sizes)
    for term in (one for count in range(len(factors)) for one in combinations(range(len(factors)), count + 1)):
        contrasts = np.ones((1, 1))
        for factor, size in enumerate(sizes):
            contrasts = np.kron(contrasts, helmert(size) if factor in term else np.ones((1, size)))
        contrasts = contrasts[:, cells]
        p = layout.test(speeds[None], contrasts)[3].item() if layout.can_test(contrasts) else np.nan
        rows.append((":".join(factors[factor] for factor in term), p))
    return pd.DataFrame(rows, columns=["term", "p"])


def studentized_p(
    speeds: Floats, layout: BlockDesign, blocks: NDArray, permutations: int, generator: np.random.Generator
) -> float:
    """A permutation test within blocks of that p, so unequal variances cannot pass for an effect.

    Shuffling mixes the variances, which makes it too eager where they differ, so it is never less than that p itself.
    """
    contrasts, order = layout.all_differences, np.argsort(blocks, kind="stable")
    block = pd.factorize(blocks[order])[0]
    observed, as_small = layout.test(speeds[None], contrasts)[3].item(), 1
    batch = max(1, _AT_ONCE // (len(speeds) + len(layout.names) ** 3))
    for done in range(0, permutations, batch):
        shuffled = np.empty((min(batch, permutations - done), len(speeds)))
        shuffled[:, order] = speeds[order][np.argsort(block + generator.random(shuffled.shape), axis=1)]
        # A shuffle that ties every treatment has no p, and parts them as well as any can.
        as_small += int((~(layout.test(shuffled, contrasts)[3] > observed * (1 + 1e-6))).sum())
    return max(float(as_small / (permutations + 1)), observed)
