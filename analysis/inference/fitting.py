"""Which mechanism explains the data, with what values, and what follows for the front?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.scenario.finding import AnyScenario, as_scenario
from analysis.designs.mismatches import mismatches
from analysis.designs.treatments import TreatmentSettings, unused_treatments
from analysis.inference.candidates import Candidate, candidates_of
from analysis.inference.family.distances import in_distance, in_patches
from analysis.inference.family.experiment import experiment_of
from analysis.inference.family.fitting import GUIDE_WORTH, fit_family, guide_for
from analysis.inference.forecast import MOST_GENERATIONS
from analysis.inference.given import LEAST_SIMULATIONS, fit_given, simulations_needed
from analysis.inference.outlook import outlook_worth, with_outlook
from analysis.inference.pairs.fitting import fit_pairs
from analysis.inference.results import FittedModels
from analysis.parallel import Progress
from analysis.pool import open_pool
from analysis.seeds import chosen_seed
from analysis.tables.cells import as_list
from analysis.tables.observations import Observations, with_units_of
from analysis.tables.pairs import Pairs, read_pairs
from analysis.tables.reading import Table, read_counts
from analysis.units import units_of

MOST_SIMULATIONS = 1_000_000
MOST_TREATMENTS = 8
MOST_STEPS = 5_000_000_000  # simulations × replicates × generations


def fit(
    table: Table | Pairs,
    scenarios: AnyScenario | Sequence[str | Path] | Mapping[str, AnyScenario] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    treatments: TreatmentSettings | None = None,
    vary: str | Sequence[str] = (),
    before: str | None = None,
    after: str | None = None,
    forecast: int | None = None,
    simulations: int = 40_000,
    validate: int = 0,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> FittedModels:
    """Find the model behind a table of counts, and predict its front's speed and Df.

    With no scenario, a family of models is searched, with about `simulations` experiments in all. Otherwise the keys
    under each scenario's `[prior]` are estimated, from `simulations` experiments for each. `settings` are dotted keys
    for all treatments, and `treatments` holds each one's own. Estimates are shared, but for the keys in `vary`.

    The forecast runs to the generation `forecast`, by default twice the last. With `validate`, that many experiments
    are simulated from each fitted scenario, and the choice between them is made again on each. `before` and `after`
    are the columns of a table of pairs. `reading` goes to `read_counts`.
    """
    named, vary = {name: as_scenario(one, settings) for name, one in by_name(scenarios).items()}, as_list(vary)
    seed = chosen_seed(next(iter(named.values()), None), (settings or {}).get("seed") if seed is None else seed)
    if not LEAST_SIMULATIONS <= simulations <= MOST_SIMULATIONS:
        raise InputError(
            f"--simulations must be from {LEAST_SIMULATIONS:,} to {MOST_SIMULATIONS:,}, not {simulations}."
        )
    if validate < 0 or (validate and len(named) < 2):
        raise InputError("--validate takes a number of trials, and needs two or more scenarios of your own.")
    if isinstance(table, Pairs) or before or after:
        if any(one.patch for one in named.values()):
            raise InputError("a table of pairs is fitted by an exact likelihood, which a subclass of Patch lacks.")
        if forecast is not None or validate or (settings and not named):
            option = "--forecast" if forecast is not None else "--validate" if validate else "--set with no scenario"
            raise InputError(f"{option} is for a spreading population, and a table of pairs has none. Leave it out.")
        pairs = table if isinstance(table, Pairs) else read_pairs(table, before, after, **reading)
        _check_treatments(pairs.source, pairs.treatments, vary)
        with open_pool(workers, scheduler, seed, 1, progress) as pool:
            return fit_pairs(pool, pairs, named, treatments, vary, simulations)

    seen = read_counts(table, **reading)
    named = {name: with_units_of(seen, one) for name, one in named.items()}
    total = simulations_needed(len(named), simulations, validate) if named else GUIDE_WORTH + 1.1 * simulations
    _check_treatments(seen.source, seen.treatments, vary)
    if named:
        _check_size(seen.in_steps(min(one.interval for one in named.values())), total, forecast)
        candidates = candidates_of(seen, named, treatments, vary)
    else:
        experiment = experiment_of(seen, settings or {}, treatments)
        _check_size(seen.in_steps((experiment.tables.get("census") or {}).get("interval", 1)), total, forecast)
        tables, own, width = in_patches(guide_for(seen, experiment, treatments, vary))
        guide = guide_for(seen, replace(experiment, tables=tables), own, vary)
    with open_pool(workers, scheduler, seed, total + outlook_worth(simulations), progress) as pool:
        if named:
            found, posteriors = fit_given(pool, seen, named, candidates, treatments, simulations, validate)
        else:
            found, candidates, posteriors = fit_family(pool, seen, guide, simulations)
        last = max(design.scenario.generations for design in candidates[0].designs)
        found = with_outlook(
            found, pool, candidates, posteriors, simulations, forecast or min(2 * last, max(last, MOST_GENERATIONS))
        )
    found = found if named else in_distance(found, width)
    doubts = _design_warnings(
        seen, candidates if named else [one for one in candidates if one.name == found.best], vary
    )
    doubts = doubts if named else [text for text in doubts if "census.interval" not in text]  # It is an assumption.
    doubts += [text for one in named.values() for text in unused_treatments(one, seen.treatments)]
    worded = units_of(found.fitted[found.best]).worded
    warnings = doubts + found.warnings if named else found.warnings + doubts
    return replace(found, warnings=list(map(worded, warnings)), findings=list(map(worded, found.findings)))


def by_name(scenarios: Any) -> Mapping[str, AnyScenario]:
    """A file or a bundled scenario goes by its own name, and objects are numbered where there are several."""
    if isinstance(scenarios, Mapping):
        return {str(name): one for name, one in scenarios.items()}
    given = list(scenarios) if isinstance(scenarios, list | tuple) else [] if scenarios is None else [scenarios]
    names = [
        Path(one).stem if isinstance(one, str | Path) else "scenario" + f"-{number}" * (len(given) > 1)
        for number, one in enumerate(given, 1)
    ]
    if len({name.casefold() for name in names}) < len(names):
        raise InputError("two scenarios have the same name, by which the results would tell them apart. Rename one.")
    return dict(zip(names, given, strict=True))


def _check_treatments(source: str, treatments: list[str], vary: Sequence[str]) -> None:
    if len(treatments) > MOST_TREATMENTS:
        raise InputError(
            f"{source}: it has {len(treatments):,} treatments, and the limit of a fit is {MOST_TREATMENTS}. "
            "Choose some with --where."
        )
    if vary and len(treatments) < 2:
        raise InputError(f"{source}: --vary needs two or more treatments. Name their column with --treatment.")


def _check_size(seen: Observations, simulations: float, forecast: int | None) -> None:
    if forecast is not None and not 1 <= forecast <= MOST_GENERATIONS:
        raise InputError(f"--forecast must be from 1 to {MOST_GENERATIONS:,} generations, not {forecast}.")
    if (steps := simulations * len(seen.replicates) * seen.elapsed[-1]) > MOST_STEPS:
        raise InputError(
            f"{seen.source}: simulations × replicates × generations is {steps:,.0f}, and the limit is {MOST_STEPS:,}. "
            "Lower --simulations, or keep fewer rows with --where."
        )


def _design_warnings(seen: Observations, candidates: list[Candidate], vary: Sequence[str]) -> list[str]:
    found = [text for one in candidates for design in one.designs for text in mismatches(seen, design)]
    if seen.has_competitor and any(design.scenario.competitor for one in candidates for design in one.designs):
        found.append(
            "The fit rests on the focal species' counts. Of the competitor's it takes only the first census, and only "
            'under start.kind = "observed". To check the rest, give the fitted scenario to compare.'
        )
    distinct = {design.scenario.at({"generations": 1}).to_toml() for design in candidates[0].designs}
    if len(seen.treatments) > 1 and len(distinct) == 1 and not vary:
        found.append(
            "All treatments are fitted with the same values. Estimate a key for each with --vary, give each its known "
            "settings with --set-for, or fit one alone with --where."
        )
    return list(dict.fromkeys(found))
