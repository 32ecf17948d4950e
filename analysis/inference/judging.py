"""Fitted models, each put through the checks of `compare` at its medians."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from abm.errors import InputError
from analysis.assays.design import Assay
from analysis.designs.treatments import TreatmentSettings
from analysis.inference.candidates import Candidate, Draws
from analysis.inference.checker import AssayChecker, Checker, overall_p, table_of
from analysis.inference.diagnosis import contradictions
from analysis.inference.estimator import Estimate
from analysis.inference.exact import greatest_loglik
from analysis.inference.joint import clash_of, tables_of
from analysis.inference.results import FittedModels, Posterior, fit_of
from analysis.inference.status import TOLD
from analysis.inference.unknowns import stem_of
from analysis.inference.verdicts import DISAGREES, Verdict
from analysis.pool import Pool

EXPERIMENTS = 1000  # of each model, so that a p of 0.01 is known to a third of itself
_OF_ASSAYS = [
    "table",
    "kind",
    "treatment",
    "species",
    "group",
    "x",
    "observed",
    "simulated",
    "simulated_low",
    "simulated_high",
]


class Fitted(NamedTuple):
    """One model. Its `candidate` has no other."""

    posterior: Posterior
    candidate: Candidate
    draws: Draws
    among: Estimate  # with the other models of its core


class Judged(NamedTuple):
    """`estimates` hold all the models. The `verdicts` by treatment, and the `doubts`, are those of the best."""

    found: FittedModels
    estimates: list[Estimate]
    verdicts: dict[str, list[Verdict]]
    misses: list[str]  # where each listed model misses most
    doubts: list[str]


def _checkers(one: Fitted, seed: int) -> list[Checker | AssayChecker]:
    try:
        scenarios = one.candidate.at(0, ndtr(np.median(one.draws.scores, axis=0)))
        return [
            AssayChecker(replace(design, scenario=own), seed)
            if isinstance(design, Assay)
            else Checker.of(replace(design, scenario=own), seed)
            for design, own in zip(one.candidate.designs, scenarios, strict=True)
        ]
    except InputError as error:
        raise InputError(f"{one.posterior.name}: at its fitted values, {error}") from None


def judged(
    pool: Pool,
    fitted: Sequence[Fitted],
    estimates: list[Estimate],
    columns: dict[str, Any],
    best: int,
    treatments: TreatmentSettings | None,
    others: int = EXPERIMENTS,
) -> Judged:
    """`columns` begin models.csv. Each model but the `best` gets `others` experiments."""
    checks = []
    for place, checkers in enumerate(pool.map(_checkers, [(one, pool.seed) for one in fitted])):
        own, experiments = {}, EXPERIMENTS if place == best else others
        for checker in checkers:
            batches = [(some,) for some in checker.design.batches(experiments)]
            own[checker.design.name] = checker.judge(pool.map(checker.simulate, batches, experiments / len(checkers)))
        checks.append(own)
    ps = np.array([overall_p([one for verdicts, _ in own.values() for one in verdicts]) for own in checks])
    starts = [(one.candidate, ndtr(np.median(one.draws.scores, axis=0))) for one in fitted]
    columns = columns | {"fit_p": ps, "fits": ps > DISAGREES, "loglik": pool.map(greatest_loglik, starts)}
    verdicts = {name: own for name, (own, _) in checks[best].items()}
    shown, designs, tables = fitted[best].posterior, fitted[best].candidate.designs, None
    misses = {one.name: part["misses"] for one in designs if "misses" in (part := checks[best][one.name][1])}
    assays = [
        checks[best][one.name][1]["assays"].assign(table=one.table, treatment=one.treatment)
        for one in designs
        if isinstance(one, Assay)
    ]
    if designs[0].table:
        keys = {one._replace(key=key).label: one.key for one in shown.unknowns for key in (one.key, stem_of(one.key))}
        tables = tables_of(fitted[best].among, keys, verdicts)
    found = fit_of(
        [one.posterior for one in fitted],
        columns,
        treatments,
        warnings=[],
        seed=pool.seed,
        best=shown.name,
        verdicts=_by_treatment({name: table_of(own) for name, own in verdicts.items()}),
        misses=_by_treatment(misses) if misses else None,
        tables=tables,
        assays=pd.concat(assays, ignore_index=True)[_OF_ASSAYS] if assays else None,
    )
    worst = [_misses_of({name: one for name, (one, _) in own.items()}) for own in checks]
    return Judged(found, estimates, verdicts, worst, clash_of(tables) + contradictions(shown.unknowns, shown.particles))


def _by_treatment(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["treatment"]).reset_index(0).reset_index(drop=True)


def _misses_of(verdicts: Mapping[str, list[Verdict]]) -> str:
    """The texts of the first few checks that disagree, or else of the worst."""
    bound = max(DISAGREES, np.nanmin([1, *(one.p for own in verdicts.values() for one in own)]))
    named = [name for name, own in verdicts.items() if own[0].check != "assay"]
    missed = [(name, one.text) for name, own in verdicts.items() for one in own if one.p <= bound]
    return " ".join(f"Treatment {name}: " * (len(named) > 1 and name in named) + text for name, text in missed[:TOLD])
