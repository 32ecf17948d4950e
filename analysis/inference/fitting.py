"""Which mechanism explains the data, with what values, and what follows for the front?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.scenario.finding import AnyScenario, as_scenario, names_a_data_set
from analysis.designs.design import Design
from analysis.designs.experiment import experiment_of
from analysis.designs.mismatches import mismatches
from analysis.designs.treatments import TreatmentSettings, treatment_scenarios, unused_treatments, with_own
from analysis.inference.candidates import candidates_of
from analysis.inference.family.distances import in_distance, in_patches
from analysis.inference.family.fitting import LISTED, family_of, fit_family
from analysis.inference.family.known import Known, parted
from analysis.inference.family.search import WORTH
from analysis.inference.forecast import MOST_GENERATIONS
from analysis.inference.given import LEAST_SIMULATIONS, fit_given, simulations_needed
from analysis.inference.joint import clash_of, table_alone
from analysis.inference.judging import EXPERIMENTS
from analysis.inference.outlook import outlook_worth, with_outlook
from analysis.inference.pairs.fitting import fit_pairs
from analysis.inference.results import FittedModels
from analysis.parallel import Progress
from analysis.pool import open_pool
from analysis.seeds import chosen_seed
from analysis.tables.cells import as_list
from analysis.tables.datasets import DataSet, read_data_set
from analysis.tables.observations import Observations, with_units_of
from analysis.tables.pairs import Pairs, read_pairs
from analysis.tables.reading import Table, read_counts
from analysis.units import units_of

MOST_SIMULATIONS = 1_000_000
MOST_TREATMENTS = 8
MOST_STEPS = 5_000_000_000  # simulations × replicates × generations


def fit(
    table: Table | Pairs | DataSet,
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
    simulations: int = 16_000,
    validate: int = 0,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> FittedModels:
    """Find the model behind a table of counts or a data set, and predict its front's speed and Df.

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
    given = _data_of(table, before, after, reading)
    data = getattr(given, "pairs", None) or given
    treatments = with_own(treatments, {} if isinstance(data, Pairs) else data.settings)
    known = None if named else Known.of(settings or {}, treatments, as_list(with_), as_list(without), vary)
    _check_treatments(data, vary)
    if isinstance(data, Pairs):
        if any(one.patch for one in named.values()):
            raise InputError("a table of pairs is fitted by an exact likelihood, which a subclass of Patch lacks.")
        idle = ["--forecast"] * (forecast is not None) + ["--validate"] * bool(validate)
        if idle := idle + [f"--set {key}" for key in (parted(settings or {})[0] if known else ()) if key != "seed"]:
            raise InputError(f"{idle[0]} is for a spreading population, and a table of pairs has none. Leave it out.")
        with open_pool(workers, scheduler, seed, 1, progress) as pool:
            found = fit_pairs(pool, data, known or named, treatments, vary, simulations)
        return replace(found, tables=table_alone(given.entries[0], found)) if isinstance(given, DataSet) else found

    seen, unmeasured = data.spread, ""
    if known:
        experiment = experiment_of(data, parted(settings or {})[0], [*known.fixed, *known.priors])
        total, unmeasured = WORTH + simulations + LISTED * EXPERIMENTS, experiment.unmeasured
        _check_size(data, (experiment.tables.get("census") or {}).get("interval", 1), total, forecast)
        tables, in_widths, scaled, width = in_patches(experiment.tables, known, data)
        family, models = family_of(scaled, replace(experiment, tables=tables), in_widths)
    else:
        named = {name: with_units_of(seen, one) if seen else one for name, one in named.items()}
        total = simulations_needed(len(named), simulations, validate)
        _check_size(data, min(one.interval for one in named.values()), total, forecast)
        candidates = candidates_of(data, named, treatments, vary)
    if unmeasured and forecast is not None:
        raise InputError(f"--forecast: nothing in {data.source} measures {unmeasured}, so it gives none. Leave it out.")
    with open_pool(workers, scheduler, seed, total + outlook_worth(simulations) * (not unmeasured), progress) as pool:
        if known:
            result = fit_family(pool, family, models, simulations, unmeasured)
        else:
            result = fit_given(pool, named, candidates, treatments, simulations, validate)
        last = max(design.scenario.generations for design in result.estimates[0].candidate.spreading)
        generations = forecast or min(2 * last, max(last, MOST_GENERATIONS))
        found = result.found if unmeasured else with_outlook(result, pool, simulations, generations)
    if known:
        best = treatment_scenarios(found.fitted[found.best], data.treatments, None) if seen else {}
        designs = [replace(one, scenario=best[one.treatment]) for one in family.designs[: len(data.tables)]]
        doubts = [text for text in _design_warnings(seen, [designs], vary) if "census.interval" not in text]
        warnings = found.warnings + experiment.warnings + doubts
        found = in_distance(replace(found, assumptions=experiment.assumptions + known.assumptions), width)
    else:
        unused = [text for one in named.values() for text in unused_treatments(one, data.treatments)]
        warnings = _design_warnings(seen, [one.spreading for one in candidates], vary) + unused + found.warnings
    kinds = {"growth": "closed or pairs", "movement": "dispersal"}
    lacking = [
        f"No speed or Df is given, since nothing measures {one}. Add a table of spread, or of the kind {kinds[one]}."
        for one in filter(None, [unmeasured])
    ]
    worded = units_of(found.fitted[found.best]).worded
    warnings, findings = (
        list(map(worded, one)) for one in (clash_of(found.tables) + warnings, lacking + found.findings)
    )
    return replace(found, warnings=warnings, findings=findings)


def _data_of(table: Any, before: str | None, after: str | None, reading: dict[str, Any]) -> DataSet | Pairs:
    if names_a_data_set(table):
        table = read_data_set(
            table, **{name: one for name, one in (("before", before), ("after", after)) if one}, **reading
        )
    if isinstance(table, DataSet | Pairs):
        return table
    return read_pairs(table, before, after, **reading) if before or after else DataSet.of(read_counts(table, **reading))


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


def _check_treatments(data: DataSet | Pairs, vary: Sequence[str]) -> None:
    for table in [data] if isinstance(data, Pairs) else [data.spread, *(one.seen for one in data.assays)]:
        if table and len(table.treatments) > MOST_TREATMENTS:
            raise InputError(
                f"{table.source}: it has {len(table.treatments):,} treatments, and the limit of a fit is "
                f"{MOST_TREATMENTS}. Choose some with --where."
            )
    if vary and len(data.treatments) < 2:
        raise InputError(f"{data.source}: --vary needs two or more treatments. Name their column with --treatment.")


def _check_size(data: DataSet, interval: float, simulations: float, forecast: int | None) -> None:
    if forecast is not None and not 1 <= forecast <= MOST_GENERATIONS:
        raise InputError(f"--forecast must be from 1 to {MOST_GENERATIONS:,} generations, not {forecast}.")
    tables = [(one.seen, one.entry.settings.get("census.interval", 1)) for one in data.assays] + [
        (data.spread, interval)
    ]
    if (
        steps := simulations * sum(len(one.replicates) * one.elapsed[-1] / each for one, each in tables if one)
    ) > MOST_STEPS:
        raise InputError(
            f"{data.source}: simulations × replicates × generations is {steps:,.0f}, and the limit is {MOST_STEPS:,}. "
            "Lower --simulations, or keep fewer rows with --where."
        )


def _design_warnings(seen: Observations | None, models: list[list[Design]], vary: Sequence[str]) -> list[str]:
    if seen is None:
        return []
    found = [text for designs in models for design in designs for text in mismatches(seen, design)]
    if seen.has_competitor and len({bool(designs[0].scenario.competitor) for designs in models}) > 1:
        found.append(
            "Some of the scenarios have no competitor, so the fit rests on the focal species' counts. Of the "
            'competitor\'s it takes only the first census, and only under start.kind = "observed".'
        )
    distinct = {design.scenario.at({"generations": 1}).to_toml() for design in models[0]}
    if len(seen.treatments) > 1 and len(distinct) == 1 and not vary:
        found.append(
            "All treatments are fitted with the same values. Estimate a key for each with --vary, give each its known "
            "settings with --set-for, or fit one alone with --where."
        )
    return list(dict.fromkeys(found))
