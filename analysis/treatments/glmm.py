"""Did the treatment change the speed? The two mixed models of Haond et al. (2018), and a permutation test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from abm.arrays import Floats
from abm.errors import InputError, nearest
from analysis.tables.cells import listed
from analysis.tables.observations import Observations
from analysis.tables.reading import Table, read_counts
from analysis.tables.understood import replicate_names
from analysis.treatments.cautions import (
    design_warnings,
    fit_warnings,
    group_notes,
    halt_warnings,
    notes_of,
    unmoved,
    untimed_warnings,
    variance_warnings,
    wall_warnings,
)
from analysis.treatments.contrasts import BlockDesign, contrasts_of, effects_of
from analysis.treatments.definitions import definitions_of
from analysis.treatments.groups import Independent, independent, unit_numbers
from analysis.treatments.mixed import MixedModel, fit_mixed
from analysis.treatments.permutation import least_p, replicate_speeds, treatment_speeds, treatments_p
from analysis.treatments.spreads import last_fronts, spread_contrasts_of, spread_warnings, spreads_of, within_blocks

MOST_ROWS = 50_000  # fronts × censuses
MOST_TREATMENTS = 20
MOST_PERMUTATIONS = 10_000_000


@dataclass(frozen=True)
class SpeedStatistics:
    """What `glmm` found. `speeds` has a row for each treatment, and `replicates` one for each that was analysed.

    `contrasts` has each pair's difference, and `effects` the terms of crossed factors, or None. `spreads`,
    `spread_contrasts` and `definitions` are as in the files of those names.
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
    spreads: pd.DataFrame = field(default_factory=pd.DataFrame)
    spread_contrasts: pd.DataFrame = field(default_factory=pd.DataFrame)
    definitions: pd.DataFrame = field(default_factory=pd.DataFrame)
    spread_contrasts_within_blocks: pd.DataFrame | None = None  # where blocks differ
    _asides: Sequence[str] = ()  # the warnings that do not bear on the speeds and their test
    _stood: bool = False  # whether so many fronts stood still that their slopes are no speeds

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
    if grouped := "group" in seen.replicates:
        rows["group"] = unit_numbers(seen.replicates)[unit]
    _check_rows(seen, rows, measure)
    kept, treatments, slopes = np.unique(unit), list(rows["treatment"].unique()), _slopes_of(rows)
    replicates = seen.replicates.iloc[kept].drop(columns="extinct").reset_index(drop=True)
    from_release = bool(rows.groupby("front").size().median() < 2)
    speeds = replicate_speeds(paths[kept], times, from_release=from_release)
    if len(set((units := independent(speeds, replicates)).treatments)) < 2:
        raise InputError(
            f"{seen.source}: it has too few censuses to show a speed. Give two or more for each replicate."
        )
    null, alternative, of_models = _models(rows, measure, slopes, treatments)
    p = treatments_p(*units, permutations, np.random.default_rng(seed))
    layout, factors = BlockDesign(units.treatments, units.blocks), seen.records.factors
    effects = effects_of(units.speeds, layout, factors, seen.records.levels) if len(factors) > 1 else None
    if len(factors) > 1 and effects is None:
        of_models.append(
            f"{' and '.join(factors)} are not fully crossed, so their effects cannot be told apart, and there is no "
            "effects.csv. Every combination of their levels needs replicates that survive."
        )
    means, word = _means(units, speeds, replicates), "group" if grouped else "replicate"
    samples = last_fronts(paths[kept], times, replicates)
    least = math.nan if math.isnan(p) else least_p(units.treatments, units.blocks)
    (walls, held), halts = wall_warnings(seen, kept), halt_warnings(seen, paths)
    warnings = design_warnings(seen, replicates, rows, least, word) + walls + halts
    if seen.has_competitor and not seen.records.by_species:
        warnings.append("glmm tests the focal species' speeds. The counts of --competitor play no part in it.")
    warnings += untimed_warnings(seen, np.setdiff1d(np.flatnonzero(alive), kept[~np.isnan(speeds)])) + of_models
    of_spreads = spread_warnings(samples, word)
    dropped = replicate_names(seen.replicates, np.flatnonzero(~alive))
    return SpeedStatistics(
        measure=measure,
        null=null,
        alternative=alternative,
        permutation_p=p,
        speeds=means,
        replicates=replicates.assign(speed=speeds),
        dropped=dropped,
        contrasts=contrasts_of(units.speeds, layout),
        effects=effects,
        notes=notes_of(dropped, slopes, alternative, treatments[0])
        + ["With one census after the release, speeds are measured from the census at the release."] * from_release
        + group_notes(replicates),
        warnings=warnings + variance_warnings(layout, units.speeds, means, word) + of_spreads,
        spreads=spreads_of(samples),
        spread_contrasts=spread_contrasts_of(samples),
        definitions=definitions_of(seen, kept, from_release=from_release),
        spread_contrasts_within_blocks=within_blocks(samples),
        _asides=of_models + of_spreads,
        _stood=held or bool(halts),
    )


def _slopes_of(rows: pd.DataFrame) -> list[str]:
    """The levels of the design that can each have a random slope."""
    sizes = rows.nunique()
    between = [name for name in ("block", "group") if 1 < sizes.get(name, 0) < sizes["replicate"]]
    return [*between, "replicate", *["front"] * int(sizes["front"] > sizes["replicate"])]


def _means(units: Independent, speeds: Floats, replicates: pd.DataFrame) -> pd.DataFrame:
    if "group" not in replicates:
        return treatment_speeds(speeds, replicates["treatment"])
    means = treatment_speeds(units.speeds, pd.Series(units.treatments))
    timed = replicates["treatment"][~np.isnan(speeds)].value_counts()
    return means.assign(replicates=means["treatment"].map(timed), groups=means["replicates"])


def _check_rows(seen: Observations, rows: pd.DataFrame, measure: str) -> None:
    treatments, response = rows["treatment"].nunique(), rows[measure]
    problem = None
    if len(seen.treatments) < 2:
        problem = "it has one treatment, and the test needs two or more. Name their column with --treatment"
        problem += ", and another with --group" * ("group" in seen.replicates)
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
                return null, alternative, fit_warnings(null, alternative, rows, measure)
        except (ArithmeticError, ValueError, RuntimeError):  # NumPy's LinAlgError is a ValueError.
            pass
        still = unmoved(rows, measure)
        why = f"no front moved in {listed(still)}" if still else "their likelihood has no maximum on these data"
    return (
        None,
        None,
        [f"The Poisson mixed models cannot be fitted: {why}. The speeds and the permutation test do not need them."],
    )


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_without_nan(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
