"""Finding the model behind a table."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.scenario.finding import AnyScenario, as_scenario, names_a_data_set, scenario_files
from analysis.designs.treatments import TreatmentSettings
from analysis.inference import fitting
from analysis.parallel import Progress
from analysis.tables.cells import as_list
from analysis.tables.datasets import DataSet, read_data_set
from analysis.tables.pairs import Pairs, read_pairs
from analysis.tables.reading import Table
from experiments.reports.fit import Read
from experiments.reports.methods import methods_of
from experiments.verbs.counts import Counts, class_or_column, counts_of, table_origin
from experiments.verbs.fit_result import Fit
from experiments.verbs.frame import Origin, Settings, parts_of, produce, verb, warn
from experiments.verbs.progress import progress_of
from experiments.verbs.typed import option_words, set_for_words


@verb
def fit(
    table: Table,
    scenarios: AnyScenario | Sequence[AnyScenario] | Mapping[str, AnyScenario] | None = None,
    *,
    settings: Settings | None = None,
    treatments: TreatmentSettings | None = None,
    patch: Any = None,
    vary: str | Sequence[str] = (),
    with_: str | Sequence[str] = (),
    without: str | Sequence[str] = (),
    before: str | int | None = None,
    after: str | int | None = None,
    forecast: int | None = None,
    simulations: int = 16_000,
    validate: int = 0,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | bool = True,
    output: str | Path | None = None,
    force: bool = False,
    **reading: Any,
) -> Fit:
    """Find the model behind a table of counts or a data set, and predict its front's speed and Df.

    Args:
        scenarios: With none, a family of models is searched. Otherwise one, a list, or a dict by name: the keys under
            each one's `[prior]` are estimated, and their probabilities are compared.
        vary: The keys to estimate for each treatment apart.
        with_: Mechanisms that every model of the search has, by their names in `mechanisms`. No model has those
            in `without`. In a search, `settings` may also fix any of the biology, or replace a prior.
        before: In a table of closed patches, the column of parents. `after` is that of their offspring.
        forecast: The last generation to forecast. By default, twice the last that was counted.
        simulations: Simulated experiments for the search, or for each scenario. Fewer are quicker, and rougher.
        validate: Simulate this many experiments from each fitted scenario, and choose between them again on each.
    """
    patch, reading = class_or_column(patch, reading)
    sources = fitting.by_name(scenarios)
    named = {name: as_scenario(one, settings, patch) for name, one in sources.items()}
    if patch is not None and not named:
        raise InputError(
            "the search knows only its own family of models. Give a subclass of Patch a scenario with a [prior]."
        )
    seen, read = _read(table, before, after, reading)
    asked: dict[str, Any] = {
        "settings": not named and settings,
        "vary": as_list(vary),
        "with_": as_list(with_),
        "without": as_list(without),
        "before": before,
        "after": after,
    }
    sizes: dict[str, Any] = {"simulations": simulations, "validate": validate, "seed": seed}
    sizes |= {name: value for name, value in asked.items() if value} | (
        {} if forecast is None else {"forecast": forecast}
    )

    def compute() -> Fit:
        with progress_of("Fitting", progress) as shown:
            found = fitting.fit(
                seen, named, treatments=treatments, workers=workers, scheduler=scheduler, progress=shown, **sizes
            )
        methods = methods_of(
            found, seen, simulations, searched=not named, vary=as_list(vary), where=read.inputs["reading"].get("where")
        )
        kept: dict[str, Any] = {"_read": Read.of(seen), "_own": list(named), "_comparing": _comparing(seen, read)}
        return Fit(**parts_of(found), methods=methods, **kept)

    given = {"scenarios": {name: one.to_toml() for name, one in named.items()}, "set_for": set_for_words(treatments)}
    files = scenario_files(*sources.values())
    return produce(Origin("fit", read.inputs | given | sizes, [*read.reads, *files]), output, force, compute)


def _comparing(seen: Counts | Pairs | DataSet, read: Origin) -> list[str] | None:
    if isinstance(seen, Pairs) or (isinstance(seen, DataSet) and len(set(seen.tables.values())) != 1):
        return None
    return [read.reads[0].as_posix(), *option_words(read.inputs["reading"])] if read.reads else []


def _read(table: Any, before: Any, after: Any, reading: dict[str, Any]) -> tuple[Counts | Pairs | DataSet, Origin]:
    if names_a_data_set(table):
        reading = reading | {name: one for name, one in (("before", before), ("after", after)) if one}
        data = read_data_set(table, **reading)
        for text in data.warnings:
            warn(text)
        return data, table_origin(table, reading)
    if not (before or after):
        seen = counts_of(table, reading)
        return seen, seen._origin
    pairs = read_pairs(table, before, after, **reading)
    for text in pairs.warnings:
        warn(text)
    contents = pairs.before.tobytes() + pairs.after.tobytes() + repr(pairs.treatment.tolist()).encode()
    return pairs, table_origin(table if isinstance(table, str | Path) else contents, reading)
