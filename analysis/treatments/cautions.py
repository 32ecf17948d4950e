"""What must be said of a test of treatments: of its design, its variances and its mixed models."""

import math
from typing import Any

import numpy as np
import pandas as pd

from abm.arrays import Floats, Ints
from analysis.tables.cells import listed
from analysis.tables.observations import Observations
from analysis.tables.understood import replicate_names
from analysis.treatments.contrasts import BlockDesign
from analysis.treatments.mixed import MixedModel

_HALT_CHANCE = 0.01


def unmoved(rows: pd.DataFrame, measure: str) -> list[Any]:
    return [name for name, moved in rows.groupby("treatment", sort=False)[measure].any().items() if not moved]


def variance_warnings(layout: BlockDesign, speeds: Floats, means: pd.DataFrame, unit: str) -> list[str]:
    warnings, names, varied = [], np.array(layout.names), layout.squares(speeds[None])[0] > 0
    lack = "differences have no interval" if layout.borrows.all() else "that of the others is used"
    if lone := names[layout.borrows].tolist():
        warnings.append(f"{listed(lone)}: too few {unit}s to show a variance, so {lack}.")
    if tied := means["treatment"][(means[f"{unit}s"] > 1) & means["speed_low"].isna()].tolist():
        warnings.append(f"{listed(tied)}: all {unit}s have the same speed, so their mean has no interval.")
    if flat := names[~varied & ~layout.borrows].tolist():
        warnings.append(
            f"{listed(flat)}: tied speeds show no variance, so differences are tested with that of the others."
            if varied.any()
            else "No treatment's speeds show a variance, so their differences have no interval, and no p but the "
            "permutation test's. More replicates or censuses would break the ties."
        )
    return warnings


def untimed_warnings(seen: Observations, rows: Ints) -> list[str]:
    names = listed(replicate_names(seen.replicates, rows))
    slow = " They may be the slowest, since a front short of the first trap is missing." * (seen.unsampled is not None)
    return [
        f"These replicates have too few censuses for a speed, and are left out of the permutation test: {names}.{slow}"
    ] * bool(len(rows))


def halt_warnings(seen: Observations, paths: Floats) -> list[str]:
    """Fronts that stand still to the end, for longer than their earlier pace makes likely. Walls are told apart."""
    fronts = np.argwhere(~np.isnan(paths).all(axis=2))
    halted = []
    for unit, side in fronts:
        made = ~np.isnan(paths[unit, side])
        path = paths[unit, side, made]
        moves = np.flatnonzero(np.diff(path))
        if len(moves) and path[-1] == path.max() and not seen.at_wall[unit, side].any():
            last = moves[-1] + 1
            if (1 - len(moves) / (last + 1)) ** (len(path) - 1 - last) < _HALT_CHANCE:
                halted.append((unit, seen.times[made][last]))
    units = [unit for unit, _ in halted]
    treatments = seen.replicates["treatment"]
    counts, totals = treatments.iloc[units].value_counts(sort=False), treatments.iloc[fronts[:, 0]].value_counts()
    if not (counts >= np.maximum(2, totals[counts.index] / 2)).any():
        return []
    shares = listed([f"{name} ({count} of {totals[name]})" for name, count in counts.items()])
    return [
        f"{len(halted)} of {len(fronts)} fronts come to a halt and stay there, in treatment {shares}. A slope through "
        "a halt is no speed: the front that stops first seems the slowest, which can reverse the treatments' order. "
        f'Keep the earlier censuses, as in --where "generation<={min(time for _, time in halted):g}", with your own '
        "column of times."
    ]


def wall_warnings(seen: Observations, kept: Ints) -> tuple[list[str], bool]:
    """With whether half of some treatment's replicates stood there from one census to another."""
    censuses = seen.at_wall[kept].sum(axis=2).max(axis=1)
    if not censuses.any():
        return [], False
    treatments = seen.replicates["treatment"].to_numpy()[kept]
    clear = seen.times[: max(int(seen.at_wall[kept].any(axis=(0, 1)).argmax()), 1)][-1]
    return [
        f"In {np.count_nonzero(censuses)} of {len(kept)} replicates a front reached the wall. That lowers their "
        "speeds, and can hide a difference or reverse it. To keep earlier censuses alone, give a condition such as "
        f'--where "generation<={clear:g}", with your own column of times.'
    ], bool(pd.Series(censuses > 1).groupby(treatments).mean().max() >= 0.5)


def notes_of(dropped: list[str], groups: list[str], model: MixedModel | None, reference: str) -> list[str]:
    notes = [f"Extinct populations dropped: {f'{len(dropped)}: {listed(dropped)}' if dropped else 'none'}."]
    if model is None:
        return notes
    notes.append(f"The reference treatment is {reference}. Random slopes: {', '.join(groups)}.")
    if absent := [group for group in ("block", "front") if group not in groups]:
        notes[-1] += f" Left out, as the design has no such level: {', '.join(absent)}."
    if model.singular:
        nil = ", ".join(group for group, variance in model.variances.items() if not variance)
        notes.append(
            f"The fit is singular: the variance of slopes is estimated as 0 for {nil}. They differ no more than "
            "Poisson noise would make them. This is common, and the coefficients are those without these terms."
        )
    return notes


def group_notes(replicates: pd.DataFrame) -> list[str]:
    if "group" not in replicates:
        return []
    crossed = (replicates.groupby("group")["treatment"].nunique() > 1).any()
    return [
        "Tests and intervals count groups, and a treatment's speed is the mean of its groups' means."
        + " A label in two treatments names two groups. If one source supplied both, give it to --block."
        * bool(crossed)
    ]


def design_warnings(seen: Observations, kept: pd.DataFrame, rows: pd.DataFrame, least: float, unit: str) -> list[str]:
    warnings = []
    if lost := [name for name in seen.treatments if name not in set(kept["treatment"])]:
        warnings.append(f"These treatments have no surviving population, and are left out: {listed(lost)}.")
    if math.isnan(least):
        warnings.append("No block holds two treatments, so there is no permutation test: blocks hide any effect.")
    elif least > 0.05:
        warnings.append(f"With so few {unit}s the permutation test cannot give a p below {least:.2g}.")
    if rows.groupby("treatment")["generation"].max().nunique() > 1:
        warnings.append(
            "The treatments end at different times, so a speed that changes with time can pass for an effect."
        )
    if 0 not in seen.elapsed and rows["generation"].min() > np.ptp(rows["generation"]) + 1:
        warnings.append(
            "The censuses start long after time 0, where the models make all fronts equal. Count from release."
        )
    return warnings


def fit_warnings(null: MixedModel, alternative: MixedModel, rows: pd.DataFrame, measure: str) -> list[str]:
    warnings = [
        f"The {name} model did not converge: two optimizers found no clear maximum of the likelihood. Do not report "
        "its coefficients or ΔAIC. The speeds and the permutation test do not depend on it."
        for name, model in (("null", null), ("alternative", alternative))
        if not model.converged
    ]
    if still := unmoved(rows, measure):
        warnings.append(f"No front moved in {listed(still)}, so its slope on the log scale, z and p mean nothing.")
    if alternative.dispersion < 0.7:
        warnings.append(
            f"The dispersion is {alternative.dispersion:.2f}: fronts vary less than Poisson counts, so the mixed "
            "models can miss a real difference. Prefer the permutation test."
        )
    elif alternative.dispersion > 1.5:
        warnings.append(
            f"The dispersion is {alternative.dispersion:.2f}: fronts vary more than Poisson counts, so the mixed "
            "models' p-values may be too small. Prefer the permutation test."
        )
    return warnings
