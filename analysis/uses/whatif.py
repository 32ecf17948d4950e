"""What a fit predicts under a change, and how that differs from the fit as it stands, draw by draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.edits import is_among
from abm.scenario.start import end_patches
from analysis.designs.envelope import mean_of, spread_of
from analysis.inference.changes import Change, Changed, changed
from analysis.inference.ensemble import Ensemble, evenly
from analysis.inference.forecast import MOST_GENERATIONS, Draw, bands_of, dying_warnings, future_of, spreading
from analysis.inference.predictions import Predicted, predict
from analysis.inference.results import FittedModels
from analysis.inference.status import OK, ROUGH, UNSUPPORTED, own_doubts
from analysis.inference.unknowns import stem_of
from analysis.parallel import Progress
from analysis.pool import Pool, open_pool
from analysis.seeds import chosen_seed
from analysis.tables.order import in_order
from analysis.units import units_of
from analysis.uses.paired import QUANTITIES, contrast, interval_over
from analysis.uses.trust import inherited_warnings, statuses_of

_DRAWS, _EFFORT = 160, 0.5
_DRAWS_OF_A_SUBCLASS = 40
_EXPERIMENTS = 600  # of a forecast
_LEANS = 0.5  # the rank correlation of a difference with a key that accounts for a quarter of it
_DENSER = 1.5  # times the fitted capacity
_IDLE = ["replicates", "seed", "engine", "record", "front", "sweep", "prior", "treatments", "units", "description"]
_IDLE += ["landscape.window", "solver", "census.interval"]
_NO_FORECAST = "There is no forecast, since this fit's folder does not hold the censuses that it began from."

Draws = dict[str, list[Draw]]  # by treatment


@dataclass(frozen=True)
class WhatIf:
    """The first three are as in the files of their names. `unchanged` is the forecast of the fit as it stands."""

    predictions: pd.DataFrame
    changes: pd.DataFrame
    forecast: pd.DataFrame | None
    unchanged: pd.DataFrame | None
    warnings: list[str]
    seed: int


def what_if(
    fit: FittedModels,
    change: Change,
    *,
    forecast: int | None = None,
    order: Any = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> WhatIf:
    """The same change is made in every treatment."""
    statuses, ensemble = statuses_of(fit), fit.ensemble
    assert ensemble and fit.forecast is not None
    _check(change, forecast)
    treatments, seed = (
        in_order(list(statuses.index.unique("treatment")), order),
        chosen_seed(None, fit.seed if seed is None else seed),
    )
    found = changed(ensemble, dict.fromkeys(treatments, change))
    sides = _draws_of(ensemble, change, found)
    count = _DRAWS_OF_A_SUBCLASS if fit.fitted[fit.best].patch else _DRAWS
    places = {
        name: _places(own, count, (statuses.loc[name, "status"] == UNSUPPORTED).all()) for name, own in sides[0].items()
    }
    generations = forecast or int(
        fit.forecast["generation"].max() if len(fit.forecast) else 2 * fit.fitted[fit.best].generations
    )
    with open_pool(workers, None, seed, 10, progress) as pool:
        scenarios = [
            {name: [spreading(side[name][at]) for at in places[name]] for name in treatments} for side in sides
        ]
        before = predict(pool, scenarios[0], _EFFORT, 4, paired=True)
        after = predict(pool, scenarios[1], _EFFORT, 4, paired=True) if change else before
        unchanged, future, dying, of_forecast = _forecasts(pool, sides, generations)
    rows, leaning = [], {}
    for name in treatments:
        gaps = _differences(before, after, name)
        leaning[name] = _leaning(fit, change, name, [found.rows[at] for at in places[name]], gaps[:, 0, 0])
        rows += [(name, one, *interval_over(*gaps[..., at].T)) for at, one in enumerate(QUANTITIES)]
    judged = [_status(row, statuses, leaning[row["treatment"]]) for _, row in after.table.iterrows()]
    predictions = after.table.drop(columns="note").join(pd.DataFrame(judged, columns=["status", "note"]))
    changes = pd.DataFrame(rows, columns=predictions.columns[:5])
    changes.loc[predictions["median"].isna(), ["median", "low", "high"]] = np.nan
    warnings = inherited_warnings(fit) + found.warnings + [text for own in leaning.values() for text in own]
    warnings += _beyond_the_counts(scenarios) + after.warnings
    warnings += dying_warnings(dying, generations, set(predictions.dropna()["treatment"]))
    changes = changes.assign(status=predictions["status"])
    return WhatIf(
        predictions,
        changes,
        future,
        unchanged,
        [units_of(fit.fitted[fit.best]).worded(text) for text in dict.fromkeys(warnings + of_forecast)],
        seed,
    )


def _check(change: Change, forecast: int | None) -> None:
    for key in (*change.settings, *change.times):
        if key == "generations":
            raise InputError(
                "generations: a prediction runs until its front has settled. To forecast, give --forecast."
            )
        if key == "landscape.spacing":
            raise InputError("landscape.spacing is the fit's unit of distance. Give it to fit, or change the kernel.")
        if is_among(key, _IDLE):
            raise InputError(f"{key} plays no part in a prediction. Change the biology, the start or the landscape.")
    if forecast is not None and not 1 <= forecast <= MOST_GENERATIONS:
        raise InputError(f"--forecast must be from 1 to {MOST_GENERATIONS:,} generations, not {forecast}.")


def _draws_of(ensemble: Ensemble, change: Change, found: Changed) -> tuple[Draws, Draws]:
    """Before the change, and after it."""
    sides: tuple[Draws, Draws] = {}, {}
    for name in found.before:
        for side, own, points in zip(sides, (Change(), change), (found.before, found.after), strict=True):
            scenario = Scenario.from_dict(own.made(ensemble.model(name)))
            if scenario.planar:
                raise InputError("landscape.patches: a prediction is for a row of patches. Give one number.")
            design = ensemble.setups[name].design(name, scenario)
            side[name] = [(design, point) for point in points[name]]
    return sides


def _places(draws: Sequence[Draw], count: int, unsupported: bool) -> list[int]:
    """Of the draws to run. A front that evolves has no speed to be averaged with the others'."""
    places = [] if unsupported else list(dict.fromkeys(evenly(range(len(draws)), count)))
    return [at for at in places if not spreading(draws[at]).keeps_evolving] or places


def _differences(before: Predicted, after: Predicted, treatment: str) -> Floats:
    """`[draw, (value, variance), quantity]`."""
    pairs = zip(before.fronts.get(treatment, ()), after.fronts.get(treatment, ()), strict=True)
    return np.array([contrast(pair, (-1, 1)) for pair in pairs] or [np.full((2, 2), np.nan)])


def _forecasts(
    pool: Pool, sides: tuple[Draws, Draws], generations: int
) -> tuple[pd.DataFrame | None, pd.DataFrame | None, dict[str, float], list[str]]:
    """As it stands and under the change, with the share of populations that then die out, and any warnings."""
    designs = [own[0][0] for own in sides[1].values()]
    if any(one.scenario.start.kind == "observed" and not one.starts for one in designs):
        return None, None, {}, [_NO_FORECAST]
    unchanged, tables, dying, walls = [], [], {}, []
    for name in sides[0]:
        places, worth = evenly(range(len(sides[0][name])), _EXPERIMENTS), 1 / len(sides[0])
        (old, _), (new, dying[name]) = (
            future_of(pool, name, [side[name][at] for at in places], generations, worth) for side in sides
        )
        gaps = new - old
        means, variances = mean_of(gaps, 1), spread_of(gaps, 1) ** 2 / np.maximum((~np.isnan(gaps)).sum(axis=1), 1)
        ends = [interval_over(*pair) for pair in zip(means.T, np.nan_to_num(variances.T), strict=True)]
        bounds = pd.DataFrame(ends, columns=["change", "change_low", "change_high"])
        unchanged.append(bands_of(name, old))
        own = bands_of(name, new)
        tables.append(own.join(bounds.assign(change=own["front"] - unchanged[-1]["front"])))
        walls += [_at_wall(side[name][0][0].scenario, fronts) for side, fronts in zip(sides, (old, new), strict=True)]
    warnings = [
        f"From generation {min(walls)} on, forecast fronts stand at the end of the row, which hides how far they "
        "would go. The speed and Df are for a row without end."
    ] * (min(walls) <= generations)
    return pd.concat(unchanged, ignore_index=True), pd.concat(tables, ignore_index=True), dying, warnings


def _at_wall(scenario: Scenario, fronts: Floats) -> int:
    """The first generation in which a quarter of the replicates have reached it, or else one past the last."""
    if (last := end_patches(scenario)[1]) is None:
        return fronts.shape[2]
    shares = (fronts >= (last - 0.5) * scenario.landscape.spacing).mean(axis=(0, 1))
    return int(np.argmax(np.r_[shares, 1] >= 0.25))


def _leaning(fit: FittedModels, change: Change, treatment: str, rows: Sequence[int], gaps: Floats) -> list[str]:
    """The keys that the counts did not identify, if they are changed, or if the change in speed follows them."""
    assert fit.ensemble
    estimates = fit.estimates[(fit.estimates["scenario"] == fit.best) & ~fit.estimates["identified"]]
    estimates = estimates[estimates["treatment"].isin(["", treatment])] if "treatment" in estimates else estimates
    draws = [{stem_of(key): one for key, one in fit.ensemble.values(row, treatment).items()} for row in rows]
    found = []
    for key in estimates["key"] if rows else ():
        values = np.array([one.get(stem_of(key), np.nan) for one in draws])
        known = ~np.isnan(values + gaps)
        follows = known.sum() > 20 and np.ptp(gaps[known]) and abs(spearmanr(values[known], gaps[known])[0]) > _LEANS
        if follows or is_among(key, [*change.settings, *change.times]):
            found.append(
                f"The change leans on {key}, which the counts did not identify, so the answer rests partly on its "
                "prior. Quote the interval, or measure that key."
            )
    return found


def _beyond_the_counts(scenarios: Sequence[Mapping[str, Sequence[Scenario]]]) -> list[str]:
    old, new = ([one for own in side.values() for one in own] for side in scenarios)
    denser = [two.focal.responds and two.capacity > _DENSER * one.capacity for one, two in zip(old, new, strict=True)]
    return [
        "Patches would be fuller than any that were counted, and dispersal depends on crowding. The fitted curve is "
        "carried beyond the data there."
    ] * (2 * sum(denser) > len(denser))


def _status(row: pd.Series, statuses: pd.DataFrame, leaning: Sequence[str]) -> tuple[str, str]:
    """It is never better than the fit's."""
    status, note = statuses.loc[(row["treatment"], row["quantity"])]
    if status == UNSUPPORTED or np.isnan(row["median"]):
        return UNSUPPORTED, note if status == UNSUPPORTED else row["note"]
    notes = [note] * (status != OK) + [*leaning, *(text for text in own_doubts(row) if text not in note)]
    return (ROUGH, " ".join(notes)) if notes else (OK, note)
