"""What a front's speed and Df depend on: their elasticities (de Kroon et al. 1986), and the sources of Df."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario import Scenario
from abm.streams import stream_of
from analysis.designs.design import meets_competitor
from analysis.designs.treatments import treatment_scenarios
from analysis.fronts.settled import Settled, settled_front
from analysis.fronts.settling import on_open_row
from analysis.inference.changes import place_of
from analysis.inference.ensemble import evenly
from analysis.inference.family.findings import chance_in_words
from analysis.inference.predictions import ENOUGH, front_key
from analysis.inference.results import FittedModels
from analysis.inference.status import UNSUPPORTED
from analysis.parallel import Progress
from analysis.pool import Pool, open_pool
from analysis.seeds import chosen_seed
from analysis.tables.cells import listed
from analysis.tables.order import in_order
from analysis.uses.paired import QUANTITIES, contrast, interval_over
from analysis.uses.trust import inherited_warnings, statuses_of
from analysis.uses.variants import keys_of, sources_of, stencil_of, without_all

_DRAWS = 40  # The least and the greatest of so many bound 95%.
_DRAWS_OF_A_SUBCLASS = 8
_RUNS = 300  # long runs at full effort, which all of a treatment's variants share
_EFFORTS = (0.25, 1.0)
_POOL = 200  # draws, among which each key finds its own
_COMMON = 0.1  # of the draws, that have a source which the reported model lacks
_CLEAR = 3  # standard errors, by which a Df is seen to be above 0


@dataclass(frozen=True)
class Explained:
    """The first two are as in the files of their names. `fronts` has each treatment's own speed and Df."""

    sensitivity: pd.DataFrame
    sources: pd.DataFrame
    fronts: pd.DataFrame
    notes: list[str]
    warnings: list[str]
    seed: int


class _Subject(NamedTuple):
    """One treatment's `draws`; and for each key, those that have it, with its name in each. Where they are `alike`,
    they are all the `reported` scenario."""

    reported: Scenario
    draws: list[Scenario]
    keys: dict[str, list[tuple[Scenario, str]]]
    alike: bool


def explain(
    given: FittedModels | Scenario,
    *,
    order: Any = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Explained:
    """For each treatment."""
    if isinstance(given, Scenario):
        (subjects, warnings), seed = _of_scenario(given), chosen_seed(given, seed)
    else:
        (subjects, warnings), seed = _of_fit(given), chosen_seed(None, given.seed if seed is None else seed)
    parts, done, notes = {}, {}, list[str]()
    with open_pool(workers, None, seed, len(subjects), progress) as pool:
        for name in in_order(list(subjects), order):
            if (key := "".join(map(front_key, subjects[name].draws))) not in done:
                done[key] = _explained(pool, subjects[name])
            if isinstance(found := done[key], str):
                warnings.append(f"Treatment {name} is left out: {found}")
            else:
                parts[name] = found
                warnings += [f"Treatment {name}: " * (len(subjects) > 1) + text for text in _gaps_in(*found[:2])]
                notes += _notes_on(subjects[name])
    if not parts:
        raise InputError(next(one for one in done.values() if isinstance(one, str)))
    tables = (
        pd.concat({name: own[at] for name, own in parts.items()}, names=["treatment"]).reset_index(0) for at in range(3)
    )
    sensitivity, sources, fronts = (one.reset_index(drop=True) for one in tables)
    return Explained(sensitivity, sources, fronts, list(dict.fromkeys(notes)), list(dict.fromkeys(warnings)), seed)


def _of_scenario(scenario: Scenario) -> tuple[dict[str, _Subject], list[str]]:
    if scenario.sweep:
        key = next(iter(scenario.sweep))
        raise InputError(f"the scenario sweeps {key}, and explain needs one value. Give it with --set {key}=VALUE.")
    subjects = {}
    for name, own in treatment_scenarios(scenario, list(scenario.treatments or ["all"]), None).items():
        own = own.at({}) if own.start.kind == "observed" or meets_competitor(own, None) else own.at({}).alone(0)
        count = _DRAWS_OF_A_SUBCLASS if own.patch else _DRAWS
        subjects[name] = _Subject(own, [own] * count, {key: [(own, key)] * count for key in keys_of(own)}, True)
    warnings = ["The scenario has priors, which explain ignores. To estimate those keys, run fit first."]
    agents = f"Engine {scenario.engine} has no chance and so no Df. These are the numbers of its agents."
    return subjects, warnings * bool(scenario.prior) + [agents] * (not scenario.agents)


def _of_fit(fit: FittedModels) -> tuple[dict[str, _Subject], list[str]]:
    statuses, ensemble, subjects, warnings = statuses_of(fit), fit.ensemble, {}, inherited_warnings(fit)
    assert ensemble
    for name in statuses.index.unique("treatment"):
        if (statuses.loc[name, "status"] == UNSUPPORTED).all():
            continue
        reported, draws = Scenario.from_dict(ensemble.model(name)), {}
        design = ensemble.setups[name].design(name, reported)
        alone = not meets_competitor(design.scenario, design.starts)
        for row in evenly(range(len(ensemble)), _POOL):
            with suppress(InputError):  # The far tail of a posterior may hold values that make no sense together.
                if not (
                    one := Scenario.from_dict(ensemble.tables(row, name), {"engine": design.scenario.engine})
                ).keeps_evolving:
                    draws[row] = one.alone(0) if alone else one
        reported, keys = reported.alone(0) if alone else reported, {}
        count = _DRAWS_OF_A_SUBCLASS if reported.patch else _DRAWS
        for key in keys_of(reported):
            if not (own := [(one, at) for row, one in draws.items() if (at := place_of(key, ensemble, row, name))]):
                continue
            keys[key] = [own[at] for at in evenly(range(len(own)), count)]
            if len(own) < ENOUGH * len(draws):
                warnings.append(
                    f"The elasticities to {key} are those of the {chance_in_words(len(own) / len(draws))} of the draws "
                    "whose models have it, with the same meaning."
                )
        subjects[name] = _Subject(reported, [draws[row] for row in evenly(list(draws), count)], keys, False)
    if not subjects:
        raise InputError(f"this fit has no speed or Df to explain. {statuses['note'].iloc[0]}")
    return subjects, warnings


def _explained(pool: Pool, subject: _Subject) -> tuple[pd.DataFrame, ...] | str:
    """Its rows of sensitivity, sources and fronts, or else why it has none."""
    each = list(map(sources_of, subject.draws))
    tally = Counter(name for own in each for name in own)
    names = list(
        dict.fromkeys([*sources_of(subject.reported), *(one for one in tally if tally[one] >= _COMMON * len(each))])
    )
    points = {name: [own.get(name, {}) for own in each] for name in names} | {"all": list(map(without_all, each))}
    variants = 1 + len(points) + 2 * len(subject.keys)
    effort, known = float(np.clip(_RUNS / variants / len(each), *_EFFORTS)), dict[tuple[str, int], Settled]()

    def fronts_of(
        groups: Sequence[Sequence[Scenario]], likes: Sequence[Scenario], worth: int = 1
    ) -> list[list[Settled]]:
        """The scenarios of each draw, which share their random numbers, and the lag of that draw as it is."""
        keyed = [[((on_open_row(one).to_toml(), draw), one) for one in own] for draw, own in enumerate(groups)]
        new = {key: one for own in keyed for key, one in own if key not in known}
        tasks = [
            (one, stream_of(pool.seed, {"settled": key[1]}), effort, False, likes[key[1]]) for key, one in new.items()
        ]
        known.update(zip(new, pool.map(settled_front, tasks, worth / variants), strict=True))
        return [[known[key] for key, _ in own] for own in keyed]

    def interval(contrasts: Sequence[Floats], quantity: int) -> Floats:
        return interval_over(*np.array(contrasts)[..., quantity].T, alike=subject.alike)

    plain = [own[0] for own in fronts_of([[one] for one in subject.draws], subject.draws)]
    if 1 - np.mean([one.failing for one in plain]) < ENOUGH:
        problem = max(plain, key=lambda one: one.failing).problem
        few = subject.reported.capacity * subject.reported.landscape.scale < 10
        return f"there is no settled front to explain, since {problem}." + " Raise landscape.scale." * few
    dfs, errors = np.array([(one.diffusion, one.diffusion_variance) for one in plain if one.each.size]).T
    wanders = np.median(dfs) > _CLEAR * np.sqrt(np.median(errors) / len(dfs))
    levels = [interval([contrast([one], [1]) for one in plain], at) for at in range(2)]
    fronts = pd.DataFrame([(name, *own) for name, own in zip(QUANTITIES, levels, strict=True)])
    sensitivity, sources, lacking = [], [], [np.nan] * 3
    for key, own in subject.keys.items():
        stencils = [stencil_of(*one) for one in own]
        runs = fronts_of([[one for one, _ in stencil] for stencil in stencils], [one for one, _ in own], 2)
        slopes = [
            contrast(run or [Settled()], [weight for _, weight in stencil], logarithmic=True)
            for run, stencil in zip(runs, stencils, strict=True)
        ]
        sensitivity += [
            (key, "speed", *interval(slopes, 0)),
            (key, "diffusion", *(interval(slopes, 1) if wanders else lacking)),
        ]
    for name, taken in points.items() if wanders else ():
        runs = fronts_of([[one, one.at(point)] for one, point in zip(subject.draws, taken, strict=True)], subject.draws)
        left, ratios = ([contrast(run, (first, 1), logarithmic=True) for run in runs] for first in (0, -1))
        share, high, low = 0.0 - np.expm1(interval(ratios, 1))
        sources.append((name, *np.exp(interval(left, 1)), share, low, high))
    return (
        pd.DataFrame(sensitivity, columns=["key", "quantity", "elasticity", "low", "high"]),
        pd.DataFrame(
            sources, columns=["source", "diffusion", "diffusion_low", "diffusion_high", "share", "low", "high"]
        ),
        fronts.set_axis(["quantity", "median", "low", "high"], axis=1),
    )


def _gaps_in(sensitivity: pd.DataFrame, sources: pd.DataFrame) -> list[str]:
    if not len(sources):
        return [
            "Df cannot be told from 0, as where a front is locked to the patches. So it has no elasticity or source."
        ]
    lacking = [
        *sensitivity["key"][sensitivity["elasticity"].isna()].unique(),
        *sources["source"][sources["share"].isna()],
    ]
    return [
        f"A number is missing for {listed(lacking)}: with that changed, the front stops, or Df is too small to see."
    ] * bool(lacking)


def _notes_on(subject: _Subject) -> list[str]:
    scenario = subject.reported
    notes: Mapping[str, Any] = {
        "Without sexes nobody lacks a mate, so their share holds that Allee effect too.": scenario.focal.mate_half,
        "In Ricker growth, growth.rate is the logarithm of the offspring per head, and the elasticity is to that.": (
            scenario.focal.growth.startswith("ricker")
        ),
    }
    return [text for text, holds in notes.items() if holds] + [
        f"factor.{name} is drawn once for each replicate. It gives them lastingly different speeds, and so a variance "
        "that grows with the square of time, but it adds nothing to Df."
        for name, one in (scenario.factor or {}).items()
        if one.lasting
    ]
