"""Which mechanism explains the data, with what values, and what follows for the front?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.scenario.finding import AnyScenario, as_scenario
from analysis.designs.design import Design
from analysis.designs.mismatches import mismatches
from analysis.designs.treatments import TreatmentSettings, treatment_scenarios, unused_treatments
from analysis.inference.candidates import candidates_of
from analysis.inference.family.distances import in_distance, in_patches
from analysis.inference.family.experiment import experiment_of
from analysis.inference.family.fitting import LISTED, family_of, fit_family
from analysis.inference.family.known import Known, parted
from analysis.inference.family.search import WORTH
from analysis.inference.forecast import MOST_GENERATIONS
from analysis.inference.given import LEAST_SIMULATIONS, fit_given, simulations_needed
from analysis.inference.judging import EXPERIMENTS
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
    with_: str | Sequence[str] = (),
    without: str | Sequence[str] = (),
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
    A search keeps to the models `with_` some mechanisms and `without` others.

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
    if named and (with_ or without):
        raise InputError("--with and --without narrow the search, and your own scenarios are fitted as they are.")
    known = None if named else Known.of(settings or {}, treatments, as_list(with_), as_list(without), vary)
    if isinstance(table, Pairs) or before or after:
        if any(one.patch for one in named.values()):
            raise InputError("a table of pairs is fitted by an exact likelihood, which a subclass of Patch lacks.")
        idle = ["--forecast"] * (forecast is not None) + ["--validate"] * bool(validate)
        if idle := idle + [f"--set {key}" for key in (parted(settings or {})[0] if known else ()) if key != "seed"]:
            raise InputError(f"{idle[0]} is for a spreading population, and a table of pairs has none. Leave it out.")
        pairs = table if isinstance(table, Pairs) else read_pairs(table, before, after, **reading)
        _check_treatments(pairs.source, pairs.treatments, vary)
        with open_pool(workers, scheduler, seed, 1, progress) as pool:
            return fit_pairs(pool, pairs, known or named, treatments, vary, simulations)

    seen = read_counts(table, **reading)
    _check_treatments(seen.source, seen.treatments, vary)
    if known:
        total, experiment = WORTH + simulations + LISTED * EXPERIMENTS, experiment_of(seen, parted(settings or {})[0])
        _check_size(seen.in_steps((experiment.tables.get("census") or {}).get("interval", 1)), total, forecast)
        tables, in_widths, width = in_patches(experiment.tables, known)
        family, models = family_of(seen, replace(experiment, tables=tables), in_widths)
    else:
        named = {name: with_units_of(seen, one) for name, one in named.items()}
        total = simulations_needed(len(named), simulations, validate)
        _check_size(seen.in_steps(min(one.interval for one in named.values())), total, forecast)
        candidates = candidates_of(seen, named, treatments, vary)
    with open_pool(workers, scheduler, seed, total + outlook_worth(simulations), progress) as pool:
        if known:
            result = fit_family(pool, family, models, simulations)
        else:
            result = fit_given(pool, named, candidates, treatments, simulations, validate)
        last = max(design.scenario.generations for design in result.estimates[0].candidate.designs)
        found = with_outlook(result, pool, simulations, forecast or min(2 * last, max(last, MOST_GENERATIONS)))
    if known:
        best = treatment_scenarios(found.fitted[found.best], seen.treatments, None).values()
        designs = [replace(design, scenario=one) for design, one in zip(family.designs, best, strict=True)]
        doubts = [text for text in _design_warnings(seen, [designs], vary) if "census.interval" not in text]
        warnings = found.warnings + experiment.warnings + doubts
        found = in_distance(replace(found, assumptions=experiment.assumptions + known.assumptions), width)
    else:
        unused = [text for one in named.values() for text in unused_treatments(one, seen.treatments)]
        warnings = _design_warnings(seen, [one.designs for one in candidates], vary) + unused + found.warnings
    worded = units_of(found.fitted[found.best]).worded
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


def _design_warnings(seen: Observations, models: list[list[Design]], vary: Sequence[str]) -> list[str]:
    found = [text for designs in models for design in designs for text in mismatches(seen, design)]
    if seen.has_competitor and any(design.scenario.competitor for designs in models for design in designs):
        found.append(
            "The fit rests on the focal species' counts. Of the competitor's it takes only the first census, and only "
            'under start.kind = "observed". To check the rest, give the fitted scenario to compare.'
        )
    distinct = {design.scenario.at({"generations": 1}).to_toml() for design in models[0]}
    if len(seen.treatments) > 1 and len(distinct) == 1 and not vary:
        found.append(
            "All treatments are fitted with the same values. Estimate a key for each with --vary, give each its known "
            "settings with --set-for, or fit one alone with --where."
        )
    return list(dict.fromkeys(found))
