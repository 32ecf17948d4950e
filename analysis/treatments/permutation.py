"""Tests and intervals that take whole replicates as the unit, so that a front's memory cannot mislead them."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.arrays import Floats
from analysis.treatments.contrasts import ROUNDING, BlockDesign, studentized_p

_AT_ONCE = 2_000_000  # shuffled speeds held in memory


def replicate_speeds(paths: Floats, times: NDArray, *, from_release: bool = False) -> Floats:
    """Each replicate's least-squares slope of `paths[replicate, side, time]`, averaged over its fronts.

    Only censuses after the release count, unless `from_release`. A replicate with fewer than two has no speed.
    """
    made = ~np.isnan(paths) & (times >= 0 if from_release else times > 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        centred = (times - (made * times).sum(axis=2, keepdims=True) / made.sum(axis=2, keepdims=True)) * made
        slopes = (centred * np.nan_to_num(paths)).sum(axis=2) / (centred**2).sum(axis=2)
        return np.nansum(slopes, axis=1) / (~np.isnan(slopes)).sum(axis=1)


def treatment_speeds(speeds: Floats, treatments: pd.Series) -> pd.DataFrame:
    """The mean of each treatment's replicates, with Student's 95% interval. Tied speeds give none."""
    from scipy.special import stdtrit

    groups = pd.Series(speeds).groupby(treatments.to_numpy(), sort=False)
    mean, count = groups.mean(), groups.count()
    margin = stdtrit(count - 1, 0.975) * groups.sem().where(groups.std() > ROUNDING * pd.Series(speeds).abs().max())
    table = {"replicates": count, "speed": mean, "speed_low": mean - margin, "speed_high": mean + margin}
    return pd.DataFrame(table).rename_axis("treatment").reset_index()


def permutation_p(
    speeds: Floats, treatments: NDArray, blocks: NDArray, permutations: int, generator: np.random.Generator
) -> Floats:
    """Whether treatments differ in `speeds[experiment, replicate]`, by shuffling replicates within their blocks.

    The statistic is the sum of squares that the treatments explain once the blocks are allowed for. The p-values
    are NaN where no block holds two treatments.
    """
    order = np.argsort(blocks, kind="stable")
    treatment, block, sizes = _layout(treatments[order], blocks[order])
    if (np.count_nonzero(sizes, axis=1) < 2).all():
        return np.full(len(speeds), np.nan)
    design = np.eye(sizes.shape[1])[treatment] - (sizes / sizes.sum(axis=1, keepdims=True))[block]
    directions, strengths, _ = np.linalg.svd(design, full_matrices=False)
    contrasts, speeds = directions[:, strengths > 1e-9], speeds[:, order]
    observed = np.square(speeds @ contrasts).sum(axis=1)
    observed -= 1e-9 * observed + 1e-20 * np.square(speeds).sum(axis=1)  # Ties count against significance.
    as_large, batch = np.ones(len(speeds)), max(1, _AT_ONCE // (max(speeds.shape) * contrasts.shape[1]))
    for done in range(0, permutations, batch):
        shuffled = np.argsort(block + generator.random((min(batch, permutations - done), len(block))), axis=1)
        explained = np.square(np.tensordot(speeds, contrasts[shuffled], (1, 1))).sum(axis=2)
        as_large += (explained >= observed[:, None]).sum(axis=1)
    return as_large / (permutations + 1)


def treatments_p(
    speeds: Floats, treatments: NDArray, blocks: NDArray, permutations: int, generator: np.random.Generator
) -> float:
    """The permutation test of one experiment. Only two treatments of equal numbers can do without their variances."""
    layout, sizes = BlockDesign(treatments, blocks), _layout(treatments, blocks)[2]
    balanced = sizes.shape[1] == 2 and (sizes[:, 0] == sizes[:, 1]).all()
    if balanced or not len(layout.all_differences) or layout.borrows.any() or not layout.squares(speeds[None]).any():
        return float(permutation_p(speeds[None], treatments, blocks, permutations, generator)[0])
    return studentized_p(speeds, layout, blocks, permutations, generator)


def least_p(treatments: NDArray, blocks: NDArray) -> float:
    """The smallest p-value that a design allows."""
    sizes = _layout(treatments, blocks)[2]
    log_ways = sum(math.lgamma(row.sum() + 1) - sum(math.lgamma(size + 1) for size in row) for row in sizes)
    # Exchanging the labels of treatments with equal numbers in every block leaves the statistic as it is.
    log_mirrors = sum(math.lgamma(alike + 1) for alike in np.unique(sizes, axis=1, return_counts=True)[1])
    return math.exp(log_mirrors - log_ways)


def _layout(treatments: NDArray, blocks: NDArray) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """Each replicate's treatment and block as numbers, and `sizes[block, treatment]`."""
    treatment, block = (np.unique(labels, return_inverse=True)[1] for labels in (treatments, blocks))
    sizes = np.zeros((block.max(initial=0) + 1, treatment.max(initial=0) + 1))
    np.add.at(sizes, (block, treatment), 1)
    return treatment, block, sizes
