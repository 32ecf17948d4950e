"""What kind of front each point of a sweep makes."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.finding import AnyScenario, as_scenario
from abm.scenario.support import never_calm, require
from abm.streams import stream_of
from analysis.engines import THREADED, simulate
from analysis.fronts.diffusion_constants import cell
from analysis.fronts.in_continuum import classify_in_continuum
from analysis.fronts.lattice import OPEN_FRONT, calm_settings
from analysis.fronts.on_patches import classify_on_patches
from analysis.fronts.simulated import check_size, estimate_simulated
from analysis.fronts.stops import decline_note
from analysis.fronts.under_noise import classify_under_noise
from analysis.fronts.verdict import LONGEST_PERIOD, MOTIONS, REGIMES, TOO_SHORT, Verdict
from analysis.meanfield.theory.linear import linear_spread, sparse_increase
from analysis.meanfield.theory.long_run import long_run
from analysis.parallel import Progress, in_batches, interruptibly, parallel_map, worker_count
from analysis.seeds import seeded

MOST_PERIOD = 1000
SEMI_PUSHED = 3 / 8**0.5  # times the linear speed (Birzu, Hallatschek and Korolev 2018)
_CALM_GENERATIONS = 8192  # the least that a noisy scenario's mean field on patches is given
_BATCH = 500  # points sent to a worker at once
_WORTH_WORKERS = 400  # Fewer points than this on patches take less time than starting a process.
_EVIDENCE = ("speed_low", "speed_high", "diffusion", "diffusion_low", "diffusion_high")


def front_regimes(
    scenario: AnyScenario,
    *,
    longest_period: int = LONGEST_PERIOD,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for each sweep point: its `regime`, its `motion`, and the numbers behind them.

    A deterministic point runs only until it is decided, and for `generations` at most. A front that does not
    recur within `longest_period` generations counts as unlocked.
    """
    if not 1 <= longest_period <= MOST_PERIOD:
        raise InputError(f"the longest period must be from 1 to {MOST_PERIOD}, not {longest_period}.")
    scenario = as_scenario(scenario)
    require("regimes", scenario)
    check_size(scenario)
    scenario = seeded(scenario, seed)
    total, count = len(scenario.points), worker_count(workers)
    quick = scenario.engine == "meanfield" and not scenario.stochastic
    size = max(min(total // (8 * count), _BATCH), 1) if quick else 1
    count = 1 if quick and total < _WORTH_WORKERS else min(count, total)
    work = partial(_classify_batch, scenario, longest_period)
    parts, threads = [], scenario.engine == "fast" or (count == 1 and scenario.engine in THREADED)
    for part in parallel_map(work, in_batches(total, size), workers=count, threads=threads):
        parts.append(part)
        if progress:
            progress(min(len(parts) * size, total), total)
    table = pd.concat(parts, ignore_index=True)
    if (table["regime"] == "failed").all():
        raise InputError(table["note"].iloc[0])
    table["note"] = table.pop("note").astype("category")
    return pd.concat([_swept(scenario), table.astype({"p": "Int64", "q": "Int64"})], axis=1)


def _swept(scenario: Scenario) -> pd.DataFrame:
    axes = {key: [cell(value) for value in axis] for key, axis in scenario.points.axes.items()}
    return pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False) if axes else pd.DataFrame()


def _classify_batch(scenario: Scenario, longest: int, places: range) -> pd.DataFrame:
    rows = []
    for point in map(scenario.points.__getitem__, places):
        try:
            rows.append(_classify(scenario, point, longest))
        except InputError as error:
            rows.append(_row(Verdict("failed", note=str(error))))
    words = {"regime": pd.CategoricalDtype(REGIMES), "motion": pd.CategoricalDtype(MOTIONS)}
    return pd.DataFrame(rows).astype(words)


def _row(verdict: Verdict, calm: Verdict | None = None) -> dict[str, Any]:
    """A front is semi-pushed by the speed of its mean field, which is `calm` if the front has noise."""
    free = calm or verdict
    weak = free.regime == "pushed" and free.speed < SEMI_PUSHED * free.linear_speed
    return vars(verdict) | {"semi_pushed": weak and verdict.regime in ("pushed", "undecided")}


def _classify(sweep: Scenario, point: Mapping[str, Any], longest: int) -> dict[str, Any]:
    if sweep.planar or isinstance(point.get("landscape.patches"), list):
        raise InputError("landscape.patches has two dimensions, and regimes are those of a row. Set it to 'open'.")
    scenario = sweep.at({**point, **OPEN_FRONT})
    if not scenario.stochastic:
        return _row(_once_settled(scenario, longest))
    calm = _without_noise(scenario, longest)
    if calm.regime == "accelerating" and not any(factor.random for factor in scenario.factors):
        return _row(calm)
    scenario = sweep.at({**point, "landscape.patches": "open"})
    estimate, linear = (
        estimate_simulated(scenario, stream_of(sweep.seed or 0, point), workers=1),
        linear_spread(scenario),
    )
    verdict = replace(classify_under_noise(scenario, estimate, linear, calm, longest), linear_speed=linear.speed)
    return _row(verdict, calm) | {name: getattr(estimate, name) for name in _EVIDENCE} | {"meanfield": calm.regime}


def _without_noise(scenario: Scenario, longest: int) -> Verdict:
    """Individuals that differ in a trait have no mean field."""
    if scenario.trait and scenario.trait.sd:
        return Verdict("undecided")
    on_patches = {"engine": "meanfield", "generations": max(scenario.generations, _CALM_GENERATIONS), "trait": None}
    calm = calm_settings(scenario) | (on_patches if scenario.engine != "ide" else {})
    return _deterministic(scenario.at(calm), longest)


def _once_settled(scenario: Scenario, longest: int) -> Verdict:
    """A population that lives through its schedules is judged at their last values."""
    if not (scenario.factor or scenario.census or scenario.ages):
        return _deterministic(scenario, longest)
    changing = any(factor.passing or len(factor.cycle) > 1 or factor.habitat for factor in scenario.factors)
    if changing and interruptibly(simulate, scenario, range(1), (0, 0), "speeds").extinct[0]:
        return Verdict("extinct", generations=scenario.generations)
    verdict = _deterministic(scenario.at(calm_settings(scenario)), longest)
    if any(factor.passing for factor in scenario.factors) and not never_calm(scenario):
        return replace(verdict, note=f"{verdict.note} This is the front at the schedules' last values.".strip())
    return verdict


def _grows_and_leaps(scenario: Scenario) -> bool:
    """Whether a sparse population surely grows, and some of it moves."""
    classes, factors = scenario.focal.classes, long_run(scenario)
    growth = sparse_increase(scenario) * (min(factors.growth, factors.survival) if scenario.ages else factors.growth)
    return min(classes.mortalities) == 0 and growth > 1 and scenario.focal.propensity(0) * max(classes.propensities) > 0


def _deterministic(scenario: Scenario, longest: int) -> Verdict:
    linear = linear_spread(scenario)
    if reason := never_calm(scenario):
        verdict = Verdict("undecided", note=f"{reason} Set its speed from run beside the linear speed.")
    elif scenario.engine != "meanfield":
        verdict = classify_in_continuum(scenario, linear, longest)
    elif scenario.focal.kernel.kind != "cauchy":
        verdict = classify_on_patches(scenario, linear, longest)
    elif _grows_and_leaps(scenario):
        verdict = Verdict("accelerating", note=linear.reason)
    else:
        verdict = Verdict("undecided", note="A Cauchy tail has no end on patches. Use engine 'ide'.")
    unmeasured = verdict.regime == "pushed" or TOO_SHORT in verdict.note
    if unmeasured and scenario.model.structured and not (linear.applies or linear.needs_push):
        note = f"It shows no locking, and has no linear speed to tell pulled from pushed. {linear.reason}"
        verdict = replace(verdict, regime="undecided", note=note)
    if verdict.regime == "undecided" and scenario.start.kind != "source" and (declining := decline_note(scenario)):
        verdict = Verdict("extinct", generations=verdict.generations, note=declining)
    return replace(verdict, linear_speed=linear.speed)
