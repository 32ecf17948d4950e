"""methods.md: a paragraph for a paper, on what one fit did."""

import platform
import re
from collections.abc import Collection, Mapping, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from abm.scenario import Scenario
from abm.scenario.edits import dotted, plain
from abm.scenario.setting import Prior
from analysis.inference.family.models import OPTIONS
from analysis.inference.results import FittedModels
from analysis.inference.status import NAMES, OK, UNSUPPORTED
from analysis.inference.verdicts import DISAGREES
from analysis.tables.conditions import as_texts
from analysis.tables.datasets import DataSet
from analysis.tables.observations import Observations, table_units
from analysis.tables.pairs import Pairs
from analysis.units import units_of
from analysis.words import key_words, value_words
from experiments.reports.page import counted

_REFERENCES = {
    "Del Moral et al. 2006": "Del Moral, P., Doucet, A. and Jasra, A. (2006). Sequential Monte Carlo samplers. "
    "*Journal of the Royal Statistical Society B* 68, 411–436.",
    "Frazier and Drovandi 2021": "Frazier, D. T. and Drovandi, C. (2021). Robust approximate Bayesian inference with "
    "synthetic likelihood. *Journal of Computational and Graphical Statistics* 30, 958–976.",
    "Melbourne and Hastings 2008": "Melbourne, B. A. and Hastings, A. (2008). Extinction risk depends strongly on "
    "factors contributing to stochasticity. *Nature* 454, 100–103.",
    "Presanis et al. 2013": "Presanis, A. M., Ohlssen, D., Spiegelhalter, D. J. and De Angelis, D. (2013). Conflict "
    "diagnostics in directed acyclic graphs, with applications in Bayesian evidence synthesis. *Statistical Science* "
    "28, 376–397.",
    "Wood 2010": "Wood, S. N. (2010). Statistical inference for noisy nonlinear ecological dynamic systems. *Nature* "
    "466, 1102–1104.",
}
_ASSAYS = {"pairs": "closed patches", "closed": "closed patches", "dispersal": "releases"}
_NO_BIOLOGY = {"description", "generations", "replicates", "seed", "engine", "record", "front", "units", "treatments"}
_NO_BIOLOGY |= {"maps", "sweep", "solver"}
_CHOICES = {
    "growth": "the form of density dependence",
    "allee": "Allee effects",
    **dict.fromkeys(("sexes", "mothers", "patches"), "sources of variance in births"),
    **dict.fromkeys(("weather", "lasting"), "environmental variation"),
    "kernel": "the dispersal kernel",
    **dict.fromkeys(("leaving", "distance"), "the response of dispersal to density"),
    "clumps": "movement in clumps",
    "order": "the order of breeding and dispersal",
    **dict.fromkeys(("adults", "young"), "age structure"),
    "trait": "the evolution of dispersal",
}


def methods_of(
    found: FittedModels,
    seen: Observations | Pairs | DataSet,
    simulations: int,
    *,
    searched: bool,
    vary: Sequence[str],
    where: Any,
) -> str:
    data = DataSet.of(seen) if isinstance(seen, Observations) else seen
    data = data.pairs or data if isinstance(data, DataSet) else data
    libraries = ", ".join(f"{name} {version(name.lower())}" for name in ("NumPy", "SciPy", "Numba", "Mesa"))
    sentences = [
        f"We fitted stochastic, individual-based models to {_data(data, found.fitted[found.best])}, "
        f"with patchwave {version('patchwave')} "
        f"(Python {platform.python_version()}, {libraries}) and the random seed {found.seed}.",
        f"We kept the rows with {_series(as_texts(where))}." if where else "",
        _models(found, searched=searched, pairs=isinstance(data, Pairs)),
        _estimator(data, simulations, len(found.models), searched=searched),
        *_reported(found, vary, searched=searched),
        *_checks(found, isinstance(data, Pairs)),
        *_predictions(found),
    ]
    paragraph = re.sub(r"([\\`*_\[\]<>#|&~$])", r"\\\1", " ".join(" ".join(sentences).split()))
    references = [f"- {text}" for cited, text in _REFERENCES.items() if cited in paragraph]
    assumed = [re.sub(r"([\\`*_\[\]<>#|&~$])", r"\\\1", f"- {' '.join(text.split())}") for text in found.assumptions]
    parts = ["## Methods", paragraph, "### References", "\n".join(references)]
    return "\n\n".join(parts + ["### Assumptions to check, and to state", "\n".join(assumed)] * bool(assumed)) + "\n"


def _series(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _number(value: Any) -> str:
    if not isinstance(value, float):
        return value_words(value)
    return f"{rounded:,.0f}" if abs(rounded := float(f"{value:.3g}")) >= 1000 else f"{rounded:g}"


def _data(data: DataSet | Pairs, scenario: Scenario) -> str:
    if isinstance(data, Pairs):
        return f"the parents and offspring of {len(data.before):,} closed patches"
    parts = [f"{len(one.seen.replicates):,} {_ASSAYS[one.entry.kind]}" for one in data.assays]
    if seen := data.spread:
        sizes, blocks = seen.replicates["treatment"].value_counts(), seen.replicates["block"].nunique()
        units, missed = units_of(scenario) if scenario.interval == 1 else table_units(seen), seen.missing.sum()
        each = _series([f"{sizes[name]} in treatment {name}" for name in data.ordered(seen.treatments)])
        what = "the patch counts" + " of two species" * seen.has_competitor if seen.of_counts else "the front positions"
        parts.insert(
            0,
            f"{what} of {counted(len(seen.replicates), 'spreading population')}{f' ({each})' * (len(sizes) > 1)}"
            f"{f' in {blocks} blocks' * (blocks > 1)}, censused at {len(seen.times)} times over "
            f"{np.ptp(seen.elapsed):g} {units.times}"
            f"{f' (censuses missed: {missed})' * bool(missed)}",
        )
    return ", together with ".join(filter(None, [parts[0], _series(parts[1:])]))


def _models(found: FittedModels, *, searched: bool, pairs: bool) -> str:
    if not searched:
        names = list(found.models["scenario"])
        return f"We compared the models {_series(names)}, with equal prior odds." * (len(names) > 1)
    assert found.mechanisms is not None
    free = set(found.mechanisms["mechanism"][~found.mechanisms["given"]])
    tried = _series(list(dict.fromkeys(words for choice, words in _CHOICES.items() if free & set(OPTIONS[choice]))))
    how = f"compared {len(found.models)} models" if pairs else "searched among models"
    return f"We {how} that differed in {tried}." * bool(tried)


def _estimator(data: DataSet | Pairs, simulations: int, models: int, *, searched: bool) -> str:
    if isinstance(data, Pairs):
        return (
            "Each model's likelihood is exact (Melbourne and Hastings 2008). Its posterior and its marginal likelihood "
            "came from importance sampling about the mode"
            + ", or from a normal approximation where it was far behind the best" * searched
            + "."
        )
    return (
        f"The likelihood was synthetic (Wood 2010): a quadratic regression of summary statistics on the parameters, "
        f"from five rounds of simulated experiments of our design (a budget of {simulations:,}"
        f"{' in all' if searched else ' for each model' * (models > 1)}), with an allowance for misspecification "
        "(Frazier and Drovandi 2021). "
        f"{'Posteriors and model probabilities' if searched or models > 1 else 'The posterior'} came from "
        "sequential Monte Carlo (Del Moral et al. 2006)."
        + " Where an assay has an exact likelihood, the draws were reweighted toward it."
        * bool(data.assays)
    )


def _prior(prior: Prior) -> str:
    low, high = prior.ends
    if prior.flat:
        return f"{prior.kind} from {_number(low)} to {_number(high)}"
    centre = (
        f"mean {_number(prior.mean)} and sd"
        if prior.kind == "normal"
        else f"median {_number(prior.uncut_median)} and log sd"
    )
    cut = f", cut to {_number(low)} to {_number(high)}" * (prior.mass < 0.999)
    return f"{prior.kind} with {centre} {_number(prior.sd)}{cut}"


def _reported(found: FittedModels, vary: Sequence[str], *, searched: bool) -> list[str]:
    scenario, row = found.fitted[found.best], found.models.set_index("scenario").loc[found.best]
    words = scenario.description.partition("Fitted from: ")[2].rstrip(".") if searched else ""
    chance = f" (posterior probability {row.get('overall', row['probability']):.2f})" * (
        searched or len(found.models) > 1
    )
    priors = {key.partition(" (")[0]: one for key, one in found.priors[found.best].items()}
    told = "; ".join(f"{key_words(key, scenario)}, {_prior(one)}" for key, one in priors.items())
    return [
        f"The model that we report{chance} {f'has {words}' if words else f'is {found.best}'}.",
        *_fixed(scenario, priors) * (not searched),
        f"Its priors were: {told}." * bool(told),
        "Unless we set them, the priors' ranges were scaled to the counts." * (searched and bool(told)),
        f"We estimated the {_series([key_words(key, scenario) for key in vary])} for each treatment apart."
        * bool(vary),
        *(
            text.replace("What you set is taken on trust:", "We took as known:")
            for text in found.assumptions
            if text.startswith("What you set")
        ),
    ]


def _fixed(scenario: Scenario, estimated: Collection[str]) -> list[str]:
    """All of a user's scenario that was not estimated, and is not at its default."""

    def told(keys: Mapping[str, Any]) -> str:
        return "; ".join(f"{key_words(key, scenario)}, {_number(one)}" for key, one in keys.items())

    keys = dotted(plain(scenario.model_dump(exclude_defaults=True, exclude=_NO_BIOLOGY)))
    shared = {key: one for key, one in keys.items() if key not in estimated and one not in ({}, [])}
    own = {
        name: {key: one for key, one in settings.items() if key not in estimated}
        for name, settings in (scenario.treatments or {}).items()
    }
    return [f"It was specified thus: {told(shared)}."] + [
        f"Treatment {name} had: {told(settings)}." for name, settings in own.items() if settings
    ]


def _checks(found: FittedModels, pairs: bool) -> list[str]:
    row = found.models.set_index("scenario").loc[found.best]
    verdict = "did not reject it" if row["fits"] else "rejected it"
    sentences = [
        f"A check against {'patches' if pairs else 'experiments'} simulated from that model at its posterior medians "
        f"{verdict} (p = {row['fit_p']:.2g})."
    ]
    if found.tables is not None and len(found.tables) > 1:
        clashing = list(found.tables["table"][found.tables["agreement_p"] <= DISAGREES])
        outcome = f"a conflict that involves {_series(clashing)}" if clashing else "no conflict"
        sentences.append(f"Setting each table against the rest (Presanis et al. 2013) showed {outcome} at p ≤ 0.01.")
    return sentences


def _predictions(found: FittedModels) -> list[str]:
    if (rows := found.predictions) is None:
        return []
    assert found.ensemble
    units, several = units_of(found.fitted[found.best]), rows["treatment"].nunique() > 1

    def name(row: pd.Series) -> str:
        return NAMES[row["quantity"]] + f" of treatment {row['treatment']}" * several

    numbers = [
        f"the {name(row)} was {row['median']:#.3g} {getattr(units, row['quantity'])} "
        f"(95% credible interval {row['low']:#.3g} to {row['high']:#.3g})"
        for _, row in rows.dropna().iterrows()
    ]
    method = (
        "The long-run speed and the front diffusion constant Df, half the rate at which the variance of the front's "
        "position grows, were predicted and not measured. We ran posterior draws"
        f"{' from all models' * (len(found.ensemble.models) > 1)} on an unbounded row, "
        f"until the furthest individual's front had settled: {_series(numbers)}."
    )
    doubts = []
    for (status, note), own in rows[rows["status"] != OK].groupby(["status", "note"], sort=False):
        names = _series([f"the {name(row)}" for _, row in own.iterrows()])
        verdict = "The data support no estimate of" if status == UNSUPPORTED else "Caution is needed with"
        doubts.append(f"{verdict} {names}. (To put in your own words: {note})")
    return [method] * bool(numbers) + doubts
