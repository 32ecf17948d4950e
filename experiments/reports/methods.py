"""methods.md: a paragraph for a paper, on what one fit did."""

import platform
import re
from collections.abc import Sequence
from importlib.metadata import version

import numpy as np
import pandas as pd

from abm.scenario.setting import Prior
from analysis.inference.results import FittedModels
from analysis.inference.status import NAMES, OK, UNSUPPORTED
from analysis.inference.verdicts import DISAGREES
from analysis.plots.words import key_words
from analysis.tables.datasets import DataSet
from analysis.tables.observations import Observations, table_units
from analysis.tables.pairs import Pairs
from analysis.units import units_of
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


def methods_of(
    found: FittedModels, seen: Observations | Pairs | DataSet, simulations: int, *, searched: bool, vary: Sequence[str]
) -> str:
    data = DataSet.of(seen) if isinstance(seen, Observations) else seen
    data = data.pairs or data if isinstance(data, DataSet) else data
    libraries = ", ".join(f"{name} {version(name.lower())}" for name in ("NumPy", "SciPy", "Numba", "Mesa"))
    sentences = [
        f"We fitted stochastic, individual-based models to {_data(data)}, with patchwave {version('patchwave')} "
        f"(Python {platform.python_version()}, {libraries}) and the random seed {found.seed}.",
        _models(found, searched=searched, pairs=isinstance(data, Pairs)),
        _estimator(data, simulations, searched=searched),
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


def _data(data: DataSet | Pairs) -> str:
    if isinstance(data, Pairs):
        return f"the parents and offspring of {len(data.before):,} closed patches"
    parts = [f"{len(one.seen.replicates):,} {_ASSAYS[one.entry.kind]}" for one in data.assays]
    if seen := data.spread:
        sizes, blocks = seen.replicates["treatment"].value_counts(), seen.replicates["block"].nunique()
        each = _series([f"{sizes[name]} in treatment {name}" for name in data.ordered(seen.treatments)])
        what = "the patch counts" + " of two species" * seen.has_competitor if seen.of_counts else "the front positions"
        parts.insert(
            0,
            f"{what} of {counted(len(seen.replicates), 'spreading population')}{f' ({each})' * (len(sizes) > 1)}"
            f"{f' in {blocks} blocks' * (blocks > 1)}, censused at {len(seen.times)} times over "
            f"{np.ptp(seen.elapsed):g} {table_units(seen).times}",
        )
    return ", together with ".join(filter(None, [parts[0], _series(parts[1:])]))


def _models(found: FittedModels, *, searched: bool, pairs: bool) -> str:
    if not searched:
        names = list(found.models["scenario"])
        return f"We compared the models {_series(names)}, with equal prior odds." * (len(names) > 1)
    assert found.mechanisms is not None
    free = found.mechanisms[
        ~found.mechanisms["given"] & ~found.mechanisms["mechanism"].isin(["allee", "crowded-dispersal"])
    ]
    of = f"all {len(found.models)} models of" if pairs else "among models that combined"
    tried = _series(list(free["mechanism"])) or "none that were left open"
    return f"We {'compared' if pairs else 'searched'} {of} these mechanisms: {tried}."


def _estimator(data: DataSet | Pairs, simulations: int, *, searched: bool) -> str:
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
        f"{' in all' if searched else ' for each model'}), with an allowance for misspecification (Frazier and "
        "Drovandi 2021). Posteriors and model probabilities came from sequential Monte Carlo (Del Moral et al. 2006)."
        + " Where an assay has an exact likelihood, the draws were reweighted toward it."
        * bool(data.assays)
    )


def _prior(prior: Prior) -> str:
    low, high = prior.ends
    if prior.flat:
        return f"{prior.kind} from {low:.3g} to {high:.3g}"
    centre = (
        f"mean {prior.mean:.3g} and sd" if prior.kind == "normal" else f"median {prior.uncut_median:.3g} and log sd"
    )
    cut = f", cut to {low:.3g} to {high:.3g}" * (prior.mass < 0.999)
    return f"{prior.kind} with {centre} {prior.sd:.3g}{cut}"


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
        f"Its priors were: {told}." * bool(told),
        "Unless we set them, the priors' ranges were scaled to the counts." * (searched and bool(told)),
        f"We estimated {_series(vary)} for each treatment apart." * bool(vary),
        *(
            text.replace("What you set is taken on trust:", "We took as known:")
            for text in found.assumptions
            if text.startswith("What you set")
        ),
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
        "position grows, were predicted and not measured. We ran posterior draws from all models on an unbounded row, "
        f"until the furthest individual's front had settled: {_series(numbers)}."
    )
    doubts = []
    for (status, note), own in rows[rows["status"] != OK].groupby(["status", "note"], sort=False):
        names = _series([f"the {name(row)}" for _, row in own.iterrows()])
        verdict = "The data did not support" if status == UNSUPPORTED else "We regard as approximate"
        doubts.append(f"{verdict} {names}. (To put in your own words: {note})")
    return [method] * bool(numbers) + doubts
