"""How many replicates and generations does the next experiment need?"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from abm import limits
from abm.arrays import Floats, Ints
from abm.errors import InputError
from abm.lab import Lab
from abm.scenario import Scenario
from abm.scenario.finding import AnyScenario, as_scenario
from abm.streams import generator_of, stream_of
from analysis.designs.treatments import TreatmentSettings, point_label, treatment_scenarios
from analysis.engines import simulate
from analysis.inference.comparison import MOST_STEPS
from analysis.parallel import Progress, in_batches, parallel_map
from analysis.seeds import chosen_seed
from analysis.tables.cells import as_text
from analysis.tables.order import in_order
from analysis.treatments.permutation import permutation_p, replicate_speeds

REPLICATES = (4, 6, 8, 10, 15, 20, 30, 40)
MOST_REPLICATES, MOST_EXPERIMENTS = 1_000, 20_000
_LENGTHS = (0.5, 0.75, 1, 1.5, 2)  # as shares of the scenario's generations
_PERMUTATIONS = 999
_DRAWS = 250  # of a fit, at most
_AT_ONCE = 200_000  # replicates × generations


def two_treatments(
    scenario: Scenario, treatments: TreatmentSettings | None = None, order: Any = None
) -> dict[str, Scenario]:
    """Two treatments' settings, or the scenario's two treatments or sweep points, or one treatment and a "control"."""
    given, own = [as_text(name) for name in treatments or ()], list(scenario.treatments or ())
    if not own and len(scenario.points) == 2:
        own = [point_label(point) for point in scenario.points]
    names = own if not given or (len(given) == 1 and len(own) == 2 and given[0] in own) else given
    if len(names) == 1:
        names = ["control" if names != ["control"] else "treated", *names]
    if len(names) != 2:
        found = f"--set-for names {len(given)}" if given else f"the scenario has {len(own or scenario.points):,}"
        raise InputError(
            f"power needs two treatments, and {found}. Sweep one key over two values, or give one treatment its "
            "own setting, as in --set-for large:landscape.capacity=400."
        )
    kept = {name: own for name, own in (scenario.treatments or {}).items() if name in names}
    return treatment_scenarios(scenario.with_settings({"treatments": kept}), in_order(names, order), treatments)


def power(
    scenario: AnyScenario,
    *,
    treatments: TreatmentSettings | None = None,
    replicates: Sequence[int] | None = None,
    generations: Sequence[int] | None = None,
    blocks: int = 1,
    experiments: int = 1000,
    alpha: float = 0.05,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    order: Any = None,
    points: Mapping[str, Sequence[Mapping[str, Any]]] | None = None,
) -> pd.DataFrame:
    """The chance that the permutation test of `glmm` finds two treatments to differ in speed.

    A row for each number of `replicates` (of each treatment) and `generations`, with `power`, its 95% interval
    `power_low` to `power_high`, the second treatment's speed less the first's as `difference`, and the shares of
    populations that were `extinct` or `at_wall`. Each treatment's replicates are dealt out evenly among `blocks`.
    With `points`, the experiments are shared among the scenarios that those keys make of each treatment's own.
    """
    from statsmodels.stats.proportion import proportion_confint

    scenario = as_scenario(scenario)
    scenarios, seed = two_treatments(scenario, treatments, order), chosen_seed(scenario, seed)
    usual = [min(max(2, round(scenario.generations * share)), limits.GENERATIONS) for share in _LENGTHS]
    fitting = [size for size in REPLICATES if size >= blocks] or [blocks]
    sizes, lengths = (sorted({int(one) for one in given}) for given in (replicates or fitting, generations or usual))
    _check(sizes, lengths, blocks, experiments, alpha)
    # Experiments at one draw are alike, so the interval counts the draws.
    apart = min(_DRAWS, experiments, *map(len, points.values())) if points else experiments
    rows, shares_of = [], np.array_split(np.arange(experiments), apart if points else 1)
    for number, length in enumerate(lengths):
        arms = []
        for name, one in scenarios.items():
            timed = one.at({"generations": length, "front.burn_in": 0})
            tasks = [
                (points[name][draw] if points else {}, own, runs)
                for draw, own in enumerate(shares_of)
                for runs in in_batches(len(own) * sizes[-1], _AT_ONCE // length)
            ]
            work = partial(_speeds, timed, seed, name, blocks)
            done = np.hstack(list(parallel_map(work, tasks, workers=workers, threads=one.engine == "fast")))
            parts = np.split(done, np.cumsum([len(own) * sizes[-1] for own in shares_of])[:-1], axis=1)
            arms.append(np.concatenate([part.reshape(2, sizes[-1], -1) for part in parts], axis=2))
        speeds, at_wall = np.stack(arms, axis=1)
        first, second = (pd.Series(arm.ravel()).mean() for arm in speeds)
        shares = {"difference": second - first, "extinct": np.isnan(speeds).mean(), "at_wall": at_wall.mean()}
        for size in sizes:
            found = _detections(
                speeds[:, :size], blocks, alpha, generator_of(stream_of(seed, {"length": length}), size)
            )
            low, high = proportion_confint(found / experiments * apart, apart, method="wilson")
            chance = {"power": found / experiments, "power_low": low, "power_high": high}
            rows.append({"replicates": size, "generations": length, **chance, **shares})
        if progress:
            progress(sum(lengths[: number + 1]), sum(lengths))
    return pd.DataFrame(rows)


def _check(sizes: list[int], lengths: list[int], blocks: int, experiments: int, alpha: float) -> None:
    for name, values, least, most in (
        ("replicates", sizes, 2, MOST_REPLICATES),
        ("generations", lengths, 2, limits.GENERATIONS),
        ("blocks", [blocks], 1, MOST_REPLICATES),
        ("experiments", [experiments], 100, MOST_EXPERIMENTS),
        ("alpha", [alpha], 0.005, 0.5),
    ):
        if wrong := [value for value in values if not least <= value <= most]:
            raise InputError(f"--{name} must be from {least} to {most:,}, not {wrong[0]}.")
    if blocks > sizes[0]:
        raise InputError(f"--blocks {blocks} cannot each hold one of {sizes[0]} replicates. Give more --replicates.")
    if (steps := 2 * experiments * sizes[-1] * sum(lengths)) > MOST_STEPS:
        raise InputError(
            f"experiments × replicates × generations is {steps:,}, and the limit is {MOST_STEPS:,}. Lower one."
        )


def _speeds(
    scenario: Scenario, seed: int, arm: str, blocks: int, task: tuple[Mapping[str, Any], Ints, range]
) -> Floats:
    """Each replicate's speed, NaN if it died out, and whether it reached the wall.

    A task has keys to set, the experiments that have them, and some of their runs. Those are numbered through the
    experiments' first replicates, then their second, and so on.
    """
    point, experiments, runs = task
    replicate, experiment = np.divmod(np.array(runs), len(experiments))
    scenario = scenario.at(point) if point else scenario
    stream = stream_of(seed, {"arm": arm} | ({"from": int(experiments[0])} if experiments[0] else {}))
    lab = Lab(stream_of(seed), experiments[experiment], replicate % blocks)
    outcome = simulate(scenario, runs, stream, "fronts", lab=lab)
    assert outcome.positions is not None
    speeds = replicate_speeds(outcome.positions, np.arange(scenario.generations + 1))
    return np.stack([np.where(outcome.extinct, np.nan, speeds), outcome.at_wall])


def _detections(speeds: Floats, blocks: int, alpha: float, generator: np.random.Generator) -> int:
    """In how many experiments of `speeds[treatment, replicate, experiment]` the survivors are found to differ."""
    # A group is one treatment's replicates in one block. Its extinct go last.
    groups = [np.sort(arm[block::blocks], axis=0) for arm in speeds for block in range(blocks)]
    survivors, found = np.array([(~np.isnan(group)).sum(axis=0) for group in groups]).T, 0
    for sizes in np.unique(survivors, axis=0):
        alike = (survivors == sizes).all(axis=1)
        sample = np.vstack([group[:size, alike] for group, size in zip(groups, sizes, strict=True)]).T
        treatment, block = np.divmod(np.repeat(np.arange(len(groups)), sizes), blocks)
        found += int((permutation_p(sample, treatment, block, _PERMUTATIONS, generator) <= alpha).sum())
    return found
