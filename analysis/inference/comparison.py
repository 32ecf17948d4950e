"""A model laid over a lab's counts: the observed design, simulated many times."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.scenario.finding import AnyScenario, as_scenario
from abm.streams import Stream
from analysis.designs.design import Design, design_of
from analysis.designs.envelope import mean_of
from analysis.designs.mismatches import mismatches, wall_warning
from analysis.designs.treatments import TreatmentSettings, treatment_scenarios, unused_treatments, with_own
from analysis.engines import simulate
from analysis.inference.changes import points_of
from analysis.inference.checker import OF_COMPETITOR, Checker, table_of
from analysis.inference.ensemble import Ensemble
from analysis.parallel import Progress, parallel_map
from analysis.seeds import chosen_seed
from analysis.tables.datasets import DataSet
from analysis.tables.observations import with_units_of
from analysis.tables.reading import Table, read_counts

LEAST_EXPERIMENTS, MOST_EXPERIMENTS = 200, 100_000
MOST_STEPS = 500_000_000  # experiments × replicates × generations
MOST_KEPT = 100_000_000  # experiments × patches × censuses of one treatment
_WEATHERS = 100  # runs over which a mean field is averaged, where the environment varies


@dataclass(frozen=True)
class PredictiveChecks:
    """What `compare` found. All tables have `treatment`, and the bands hold 95% of simulated experiments.

    `fronts` (mean positions), `spread` (their standard deviation between replicates) and `counts` (means by
    `patch`) have `generation`, `observed`, `simulated`, `simulated_low` and `simulated_high`. `verdicts` has
    `check`, `p`, `verdict` and `text`. Where a competitor is checked, `verdicts` also has `species`, and
    `competitor_fronts`, `competitor_sizes` and `competitor_counts` hold its bands. Otherwise they are empty.
    `misses` is behind the checks place, time, density and leaps.
    """

    fronts: pd.DataFrame
    spread: pd.DataFrame
    counts: pd.DataFrame
    verdicts: pd.DataFrame
    warnings: list[str]
    designs: list[Design]
    experiments: int
    seed: int
    competitor_fronts: pd.DataFrame = field(default_factory=pd.DataFrame)
    competitor_sizes: pd.DataFrame = field(default_factory=pd.DataFrame)
    competitor_counts: pd.DataFrame = field(default_factory=pd.DataFrame)
    misses: pd.DataFrame = field(default_factory=pd.DataFrame)


def compare(
    scenario: AnyScenario,
    table: Table,
    *,
    treatments: TreatmentSettings | None = None,
    experiments: int = 2000,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    ensemble: Ensemble | None = None,
    settings: Mapping[str, Any] | None = None,
    **reading: Any,
) -> PredictiveChecks:
    """Simulate each treatment with the lab's own replicates and censuses, `experiments` times over.

    `treatments` gives some treatments their own settings, as in `{"L": {"landscape.capacity": 400}}`. `reading`
    goes to `read_counts`. With an `ensemble`, the scenario is its reported model after these `settings`, and the
    experiments are simulated from all its draws.
    """
    scenario = as_scenario(scenario)
    seen, seed = read_counts(table, **reading), chosen_seed(scenario, seed)
    scenario = with_units_of(seen, scenario)
    own = with_own(treatments, DataSet.of(seen).settings)
    scenarios = treatment_scenarios(scenario, seen.treatments, own)
    designs = [design_of(seen, name, one, both=True) for name, one in scenarios.items()]
    _check_size(designs, experiments)
    warnings = list(dict.fromkeys(text for one in designs for text in (*mismatches(seen, one), *wall_warning(one))))
    warnings += unused_treatments(scenario, seen.treatments)
    if scenario.prior:
        warnings.append("The scenario has priors, which compare ignores. To estimate those keys, run fit first.")
    points, left_out = points_of(ensemble, settings or {}, own, scenarios) if ensemble else ({}, [])
    warnings += left_out
    parts: dict[str, list[pd.DataFrame]] = {
        name: [] for name in ("mean", "spread", "counts", "verdicts", *OF_COMPETITOR, "misses")
    }
    for number, design in enumerate(designs):
        checker, done = replace(Checker.of(design, seed), points=points.get(design.treatment, ())), []
        batches = design.batches(experiments)
        for some in parallel_map(checker.simulate, batches, workers=workers, threads=design.scenario.engine == "fast"):
            done.append(some)
            if progress:
                progress(number + len(done) / len(batches), len(designs))
        found, tables = checker.judge(done)
        tables["verdicts"] = table_of(found)
        _add_expectations(design, checker.stream, tables, warnings)
        for name, kept in parts.items():
            if name in tables:
                tables[name].insert(0, "treatment", design.treatment)
                kept.append(tables[name])
    fronts, spread, counts, verdicts, *others = (
        pd.concat(kept, ignore_index=True) if kept else pd.DataFrame() for kept in parts.values()
    )
    if (theirs := verdicts["check"].isin(OF_COMPETITOR)).any():
        verdicts.insert(1, "species", np.where(theirs, "competitor", "focal"))
    return PredictiveChecks(fronts, spread, counts, verdicts, warnings, designs, experiments, seed, *others)


def _check_size(designs: list[Design], experiments: int) -> None:
    if not LEAST_EXPERIMENTS <= experiments <= MOST_EXPERIMENTS:
        raise InputError(f"--experiments must be from {LEAST_EXPERIMENTS} to {MOST_EXPERIMENTS:,}, not {experiments}.")
    steps = experiments * sum(design.replicates * design.scenario.generations for design in designs)
    species = 1 + any(one.observed.competitor is not None for one in designs)
    kept = experiments * max(
        species * len(one.counted) * len(one.patches) + 2 * len(one.generations) for one in designs
    )
    for size, most, what in (
        (steps, MOST_STEPS, "replicates × generations"),
        (kept, MOST_KEPT, "patches × censuses"),
    ):
        if size > most:
            raise InputError(
                f"experiments × {what} is {size:,}, and the limit is {most:,}. "
                "Lower --experiments, or keep fewer rows with --where."
            )


def _add_expectations(design: Design, stream: Stream, tables: dict[str, pd.DataFrame], warnings: list[str]) -> None:
    """The lattice mean field beside the agents, and with a continuous kernel the integrodifference solution."""
    for engine in ("meanfield", "ide")[: 1 + design.scenario.dispersal.kernel.continuous]:
        tables["mean"][engine] = np.nan
        if design.scenario.patch or design.scenario.trait:  # They know nothing of its biology.
            continue
        with_counts = engine == "meanfield" and "counts" in tables
        try:
            scenario = design.scenario_at({"engine": engine})
            runs = range(_WEATHERS if scenario.stochastic else 1)
            lab = None
            if design.starts:  # Each replicate begins differently, and each run still has weather of its own.
                runs = range(-(-len(runs) // design.replicates) * design.replicates)
                lab = replace(design.lab(scenario, runs, stream), experiments=np.array(runs))
            outcome = simulate(scenario, runs, stream, "counts" if with_counts else "fronts", lab=lab)
        except InputError as error:
            warnings.append(f"Treatment {design.treatment} has no solution on engine {engine}: {error}")
            continue
        assert outcome.positions is not None
        fronts, counts = outcome.positions[:, :, design.generations], design.counts_of(outcome) / scenario.unit
        species = {"counts": counts}
        if "competitor counts" in tables:
            species["competitor counts"] = design.counts_of(outcome, competitor=True) / scenario.unit
        if design.starts:  # A replicate has no part in the censuses before its first.
            begun = np.where(design.generations >= design.starts.generations[:, None], 1.0, np.nan)
            begun = np.tile(begun, (len(runs) // design.replicates, 1))
            fronts = fronts * begun[:, None, :]
            species = {name: counts * begun[:, design.counted, None] for name, counts in species.items()}
        sides = ~np.isnan(design.observed.fronts[0]).all(axis=(0, 2))
        tables["mean"][engine] = mean_of(fronts[:, sides].reshape(-1, len(design.generations)), 0)
        for name, counts in species.items() if with_counts else ():
            tables[name][engine] = mean_of(counts, 0).ravel()
