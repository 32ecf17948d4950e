"""Did the treatment change the speed? The two mixed models of Haond et al. (2018), and a permutation test."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from abm.arrays import Floats, Ints
from abm.errors import InputError, nearest
from analysis.tables.cells import listed
from analysis.tables.observations import Observations
from analysis.tables.reading import Table, read_counts
from analysis.tables.understood import replicate_names
from analysis.treatments.contrasts import BlockDesign, contrasts_of, effects_of
from analysis.treatments.mixed import MixedModel, fit_mixed
from analysis.treatments.permutation import least_p, replicate_speeds, treatment_speeds, treatments_p

MOST_ROWS = 50_000  # fronts × censuses
MOST_TREATMENTS = 20
MOST_PERMUTATIONS = 10_000_000
_HALT_CHANCE = 0.01


@dataclass(frozen=True)
class SpeedStatistics:
    """What `glmm` found. `speeds` has a row for each treatment, and `replicates` one for each that was analysed.

    `contrasts` has each pair's difference, and `effects` the terms of crossed factors, or None.
    Where the Poisson models cannot be fitted they are None, what follows from them is NaN, and a warning says why.
    """

    measure: str
    null: MixedModel | None
    alternative: MixedModel | None
    permutation_p: float
    speeds: pd.DataFrame
    replicates: pd.DataFrame
    dropped: list[str]
    notes: list[str]
    warnings: list[str]
    contrasts: pd.DataFrame
    effects: pd.DataFrame | None

    @property
    def delta_aic(self) -> float:
        """The null model's AIC less the alternative's: positive where the treatments seem to differ."""
        return self.null.aic - self.alternative.aic if self.null and self.alternative else math.nan

    @property
    def aic_weight(self) -> float:
        """Akaike's weight of the better model."""
        return 1 / (1 + math.exp(-abs(self.delta_aic) / 2))

    @property
    def dispersion(self) -> float:
        return self.alternative.dispersion if self.alternative else math.nan

    @property
    def likelihood_ratio_p(self) -> float:
        """Of all treatments together."""
        if not (self.null and self.alternative):
            return math.nan
        return float(chdtrc(len(self.speeds) - 1, max(0, 2 * (self.alternative.loglik - self.null.loglik))))

    def to_dict(self) -> dict[str, Any]:
        """As in glmm.json. What could not be computed is None."""
        names = "measure delta_aic aic_weight likelihood_ratio_p dispersion permutation_p dropped notes warnings"
        models = {
            "null": self.null and self.null.to_dict(),
            "alternative": self.alternative and self.alternative.to_dict(),
        }
        rest = {name: getattr(self, name) for name in names.split()}
        return _without_nan({**models, "speeds": self.speeds.to_dict("records"), **rest})


def glmm(
    table: Table, *, measure: str | None = None, permutations: int = 9999, seed: int = 1, **reading: Any
) -> SpeedStatistics:
    """Test whether treatments differ in speed. `measure` is "colonized", or "furthest" where that is all there is.

    `reading` goes to `read_counts`.
    """
    seen = read_counts(table, **reading)
    measure = measure or ("colonized" if "colonized" in seen.measures else "furthest")
    if measure not in ("colonized", "furthest"):
        raise InputError(f"--measure cannot be {measure!r}. {nearest(measure, ['colonized', 'furthest'])}")
    if not 99 <= permutations <= MOST_PERMUTATIONS:
        raise InputError(f"--permutations must be from 99 to {MOST_PERMUTATIONS:,}, not {permutations}.")
    if seed < 0:
        raise InputError(f"--seed must be 0 or more, not {seed}.")
    alive = ~seen.replicates["extinct"].to_numpy()
    paths, times = np.where(alive[:, None, None], seen.paths(measure), np.nan), seen.elapsed
    unit, side, time = np.nonzero(~np.isnan(paths) & (times > 0))
    rows = pd.DataFrame(
        {
            "treatment": seen.replicates["treatment"].to_numpy()[unit],
            "block": pd.factorize(seen.replicates["block"])[0][unit],
            "replicate": unit,
            "front": 2 * unit + side,
            "generation": times[time],
            measure: paths[unit, side, time],
        }
    )
    levels = rows[["block", "replicate", "front"]].nunique()
    groups = ["block"] * int(1 < levels["block"] < levels["replicate"]) + ["replicate"]
    groups += ["front"] * int(levels["front"] > levels["replicate"])
    treatments = list(rows["treatment"].unique())
    _check_rows(seen, rows, measure)

    kept = np.unique(unit)
    replicates = seen.replicates.iloc[kept].drop(columns="extinct").reset_index(drop=True)
    from_release = rows.groupby("front").size().median() < 2
    speeds = replicate_speeds(paths[kept], times, from_release=from_release)
    timed = ~np.isnan(speeds)
    if replicates["treatment"][timed].nunique() < 2:
        raise InputError(
            f"{seen.source}: it has too few censuses to show a speed. Give two or more for each replicate."
        )
    null, alternative, model_warnings = _models(rows, measure, groups, treatments)
    treatment, block = (replicates[name].to_numpy()[timed] for name in ("treatment", "block"))
    p = treatments_p(speeds[timed], treatment, block, permutations, np.random.default_rng(seed))
    layout, factors = BlockDesign(treatment, block), seen.records.factors
    effects = effects_of(speeds[timed], layout, factors, seen.records.levels) if len(factors) > 1 else None
    if len(factors) > 1 and effects is None:
        model_warnings.append(
            f"{' and '.join(factors)} are not fully crossed, so their effects cannot be told apart, and there is no "
            "effects.csv. Every combination of their levels needs replicates that survive."
        )
    means = treatment_speeds(speeds, replicates["treatment"])
    model_warnings += _variance_warnings(layout, speeds[timed], means)
    design_warnings = _design_warnings(seen, replicates, rows, math.nan if math.isnan(p) else least_p(treatment, block))
    design_warnings += _halts(seen, paths)
    if seen.has_competitor and not seen.records.by_species:
        design_warnings.append("glmm tests the focal species' speeds. The counts of --competitor play no part in it.")
    dropped = replicate_names(seen.replicates, np.flatnonzero(~alive))
    untimed = np.setdiff1d(np.flatnonzero(alive), kept[timed])
    return SpeedStatistics(
        measure=measure,
        null=null,
        alternative=alternative,
        permutation_p=p,
        speeds=means,
        replicates=replicates.assign(speed=speeds),
        dropped=dropped,
        contrasts=contrasts_of(speeds[timed], layout),
        effects=effects,
        notes=_notes(dropped, groups, alternative, treatments[0])
        + ["With one census after the release, speeds are measured from the census at the release."]
        * bool(from_release),
        warnings=design_warnings + _untimed(seen, untimed) + model_warnings,
    )


def _check_rows(seen: Observations, rows: pd.DataFrame, measure: str) -> None:
    treatments, response = rows["treatment"].nunique(), rows[measure]
    problem = None
    if len(seen.treatments) < 2:
        problem = "it has one treatment, and the test needs two or more. Name their column with --treatment"
    elif not (seen.elapsed > 0).any():
        problem = "it has no census after the release at time 0, so it shows no speed. Check --generation"
    elif treatments < 2:
        problem = "fewer than two treatments have a population that survived, so no speeds can be compared"
    elif treatments > MOST_TREATMENTS:
        problem = f"it has {treatments:,} treatments, and the limit is {MOST_TREATMENTS}. Choose some with --where"
    elif len(rows) > MOST_ROWS:
        problem = f"it has {len(rows):,} fronts × censuses, and the limit is {MOST_ROWS:,}. Choose some with --where"
    elif not response.any():
        problem = "no population left its origin, so every speed is 0. Check --origin and --threshold"
    if problem:
        raise InputError(f"{seen.source}: {problem}.")


def _models(
    rows: pd.DataFrame, measure: str, groups: list[str], treatments: list[str]
) -> tuple[MixedModel | None, MixedModel | None, list[str]]:
    """The null and the alternative model, and warnings about them."""
    response = rows[measure]
    if (response < 0).any():
        behind = listed(list(rows["treatment"][response < 0].unique()))
        why = f"in treatment {behind} fronts lie behind the origin, and a Poisson count cannot be negative"
    elif (response % 1 != 0).any():
        why = "they need positions that are whole patches from the origin"
    elif rows.groupby("front").size().max() < 2 or len(rows) <= len(groups) + len(treatments) + 1:
        why = "there are too few censuses after the release"
    else:
        try:
            null, alternative = (fit_mixed(rows, measure, groups, contrasts) for contrasts in ([], treatments[1:]))
            if math.isfinite(null.aic + alternative.aic):
                return null, alternative, _fit_warnings(null, alternative, rows, measure)
        except (ArithmeticError, ValueError, RuntimeError):  # NumPy's LinAlgError is a ValueError.
            pass
        still = _unmoved(rows, measure)
        why = f"no front moved in {listed(still)}" if still else "their likelihood has no maximum on these data"
    return (
        None,
        None,
        [f"The Poisson mixed models cannot be fitted: {why}. The speeds and the permutation test do not need them."],
    )


def _unmoved(rows: pd.DataFrame, measure: str) -> list[Any]:
    return [name for name, moved in rows.groupby("treatment", sort=False)[measure].any().items() if not moved]


def _variance_warnings(layout: BlockDesign, speeds: Floats, means: pd.DataFrame) -> list[str]:
    warnings, names, varied = [], np.array(layout.names), layout.squares(speeds[None])[0] > 0
    if lone := names[layout.borrows].tolist():
        warnings.append(f"{listed(lone)}: too few replicates to show a variance, so that of the others is used.")
    if tied := means["treatment"][(means["replicates"] > 1) & means["speed_low"].isna()].tolist():
        warnings.append(f"{listed(tied)}: all replicates have the same speed, so their mean has no interval.")
    if flat := names[~varied & ~layout.borrows].tolist():
        warnings.append(
            f"{listed(flat)}: tied speeds show no variance, so differences are tested with that of the others."
            if varied.any()
            else "No treatment's speeds show a variance, so their differences have no interval, and no p but the "
            "permutation test's. More replicates or censuses would break the ties."
        )
    return warnings


def _untimed(seen: Observations, rows: Ints) -> list[str]:
    names = listed(replicate_names(seen.replicates, rows))
    slow = " They may be the slowest, since a front short of the first trap is missing." * (seen.unsampled is not None)
    return [
        f"These replicates have too few censuses for a speed, and are left out of the permutation test: {names}.{slow}"
    ] * bool(len(rows))


def _halts(seen: Observations, paths: Floats) -> list[str]:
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


def _notes(dropped: list[str], groups: list[str], model: MixedModel | None, reference: str) -> list[str]:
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


def _design_warnings(seen: Observations, kept: pd.DataFrame, rows: pd.DataFrame, least: float) -> list[str]:
    warnings = []
    if lost := [name for name in seen.treatments if name not in set(kept["treatment"])]:
        warnings.append(f"These treatments have no surviving population, and are left out: {listed(lost)}.")
    if kept["at_wall"].any():
        warnings.append(
            f"In {kept['at_wall'].sum()} of {len(kept)} replicates a front reached the wall. That lowers their "
            "speeds, and can hide a difference. To keep earlier censuses alone, give a condition such as "
            '--where "generation<=5", with your own column of times.'
        )
    if math.isnan(least):
        warnings.append("No block holds two treatments, so there is no permutation test: blocks hide any effect.")
    elif least > 0.05:
        warnings.append(f"With so few replicates the permutation test cannot give a p below {least:.2g}.")
    if rows.groupby("treatment")["generation"].max().nunique() > 1:
        warnings.append(
            "The treatments end at different times, so a speed that changes with time can pass for an effect."
        )
    if 0 not in seen.elapsed and rows["generation"].min() > np.ptp(rows["generation"]) + 1:
        warnings.append(
            "The censuses start long after time 0, where the models make all fronts equal. Count from release."
        )
    return warnings


def _fit_warnings(null: MixedModel, alternative: MixedModel, rows: pd.DataFrame, measure: str) -> list[str]:
    warnings = [
        f"The {name} model did not converge: two optimizers found no clear maximum of the likelihood. Do not report "
        "its coefficients or ΔAIC. The speeds and the permutation test do not depend on it."
        for name, model in (("null", null), ("alternative", alternative))
        if not model.converged
    ]
    if still := _unmoved(rows, measure):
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


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_without_nan(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
