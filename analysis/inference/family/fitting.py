"""From a table of counts to the models that describe it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, softmax

from abm.errors import InputError
from abm.scenario import Scenario
from analysis.designs.design import design_of
from analysis.designs.treatments import TreatmentSettings, treatment_scenarios
from analysis.inference.candidates import Candidate
from analysis.inference.climbing import IMPOSSIBLE, particles_of, sample_posterior
from analysis.inference.comparison import verdicts_on
from analysis.inference.diagnosis import parameter_warnings
from analysis.inference.exact import PoissonCounts, greatest_loglik
from analysis.inference.family.experiment import Experiment
from analysis.inference.family.findings import PLAUSIBLE, choose, findings_of
from analysis.inference.family.guide import Guide, Guided, Observed, search
from analysis.inference.family.models import Model
from analysis.inference.family.rounds import Rounds
from analysis.inference.results import FittedModels, Posterior, fit_of
from analysis.inference.sequential import Particles
from analysis.inference.transitions import Transitions
from analysis.inference.verdicts import DISAGREES
from analysis.pool import Pool
from analysis.tables.observations import Observations

GUIDE_WORTH = 20_000  # simulated experiments that take about as long as the search
_ROUNDS, _FURTHER_ROUNDS = (0.15, 0.2, 0.35), (0.12, 0.18)  # shares of the simulations
_LIKELIEST = 5
_ONLY_AS_A_WHOLE = (
    "The model gives the spread as a whole, but no model gives every step from one census to the next. So something "
    "is missing from them all, and the mechanisms that this one names may only stand in for it."
)
_WIDEN = "To try values beyond it, give fitted.toml a [prior] of your own, and fit that."
_LEAST_TRANSITIONS = 6


def guide_for(
    seen: Observations, experiment: Experiment, treatments: TreatmentSettings | None, vary: Sequence[str]
) -> Guide:
    plain = Model(kernel="random-walk").scenario(experiment.tables, experiment.scales)
    own = treatment_scenarios(plain, seen.treatments, treatments)
    designs = [design_of(seen, name, scenario, whole=True) for name, scenario in own.items()]
    if not all(len(design.patches) for design in designs):
        raise InputError(f"{seen.source}: its populations cover too many patches for a search. Give a scenario.")
    observed = [Observed(design, Transitions.of(design)) for design in designs]
    for one in observed:
        if len(one.transitions.gap) < _LEAST_TRANSITIONS:
            raise InputError(
                f"{seen.source}: treatment {one.design.treatment} has {len(one.transitions.gap)} pairs of complete "
                f"censuses in a row, and a search needs {_LEAST_TRANSITIONS}. Leave it out, or give a scenario."
            )
    return Guide(experiment, observed, {str(name): one for name, one in (treatments or {}).items()}, vary)


def _shortlist(found: list[Guided]) -> list[Guided]:
    """The likeliest; the simplest that is plausible; and the likeliest on each side of the report's questions."""
    plausible = [one for one in found if one.mode.evidence > found[0].mode.evidence + math.log(PLAUSIBLE)]
    simplest = min(plausible, key=lambda one: one.model.size)
    sides = (lambda model: bool(model.allee), lambda model: model.crowded)
    rivals = [next((one for one in found if side(one.model) != side(found[0].model)), found[0]) for side in sides]
    chosen = {one.model for one in (*found[:_LIKELIEST], simplest, *rivals)}
    return [one for one in found if one.model in chosen and one.mode.evidence > IMPOSSIBLE / 2]


def _exact_posterior(candidate: Candidate, guided: Guided, seed: int) -> tuple[Particles, float] | None:
    """With the log evidence."""
    if (likelihood := PoissonCounts.of(candidate)) is None or guided.model.allee:
        return None
    generator, mode = np.random.default_rng(seed), guided.mode
    scores, weights, evidence = sample_posterior(
        lambda draws: np.array([likelihood(one).sum() for one in draws]),
        mode.scores,
        mode.covariance,
        1000,
        generator,
    )
    return particles_of(scores, weights, len(scores), generator), evidence


def _evidence(listed: list[Guided], exact: Sequence[tuple[Particles, float] | None]) -> list[float]:
    """Cores are emulated apart. Where each has a model with an exact likelihood, those say how they compare."""
    shifts = {
        one.model.core: own[1] - one.mode.evidence for one, own in [*zip(listed, exact, strict=True)][::-1] if own
    }
    known = all(one.model.core in shifts for one in listed)
    return [one.mode.evidence + (shifts[one.model.core] if known else 0) for one in listed]


def _verdicts(seen: Observations, fitted: Scenario, experiments: int, seed: int) -> pd.DataFrame:
    own = treatment_scenarios(fitted, seen.treatments, None)
    found = [
        verdicts_on(design_of(seen, name, one), experiments, seed).assign(treatment=name) for name, one in own.items()
    ]
    return pd.concat(found, ignore_index=True)


def fit_family(
    pool: Pool, seen: Observations, guide: Guide, simulations: int
) -> tuple[FittedModels, list[Candidate], list[Particles]]:
    """A model that misses the steps between censuses goes astray when it is fitted to them and then run forward. So
    if it does, or fails the checks of `compare`, the models are fitted again to the experiment as a whole. That fit
    is taken if it clearly passes the checks, and otherwise the one that does better."""
    rounds = Rounds(pool, seen, guide, search(pool, guide, GUIDE_WORTH))
    experiments, attempts = int(np.clip(simulations // 40, 400, 2000)), []
    for whole, shares in ((False, _ROUNDS), (True, _FURTHER_ROUNDS)):
        found = rounds.run([share * simulations for share in shares], whole=whole)
        if not found or not (listed := _shortlist(found)):
            raise InputError(
                f"{seen.source}: no model of the family comes near enough to be simulated. Give a scenario."
            )
        missed = whole or rounds.chance_of_miss(listed[0], experiments) <= DISAGREES
        attempts.append(_checked(pool, seen, guide, rounds, listed, experiments, whole=whole, missed=missed))
        if _passing(attempts[-1][0]) > PLAUSIBLE and (whole or not missed):
            return attempts[-1]
    return max(attempts, key=lambda one: (_passing(one[0]), one[0].models["fit_p"].max()))


def _passing(found: FittedModels) -> float:
    """The probability of the models that clearly pass their checks."""
    return float(found.models["probability"][found.models["fit_p"] > 2 * DISAGREES].sum())


def _checked(
    pool: Pool,
    seen: Observations,
    guide: Guide,
    rounds: Rounds,
    listed: list[Guided],
    experiments: int,
    *,
    whole: bool,
    missed: bool,
) -> tuple[FittedModels, list[Candidate], list[Particles]]:
    """The listed models' estimates, each with the checks of `compare`. They may have `missed` the steps."""
    experiment, candidates = guide.experiment, [rounds.candidate(one.model) for one in listed]
    tasks = [(one, guided, pool.seed) for one, guided in zip(candidates, listed, strict=True)]
    exact = [None] * len(listed) if whole else pool.map(_exact_posterior, tasks)
    posteriors = [
        Posterior(
            one.model.name,
            one.model.scenario(experiment.tables, experiment.scales),
            one.unknowns,
            own[0] if own else rounds.particles(one),
        )
        for one, own in zip(listed, exact, strict=True)
    ]
    checks = [(seen, one.fitted(guide.treatments), experiments, pool.seed) for one in posteriors]
    verdicts = pool.map(_verdicts, checks, experiments * len(checks) / 2)
    least = np.array([one["p"].min() for one in verdicts])
    starts = [(seen, one, ndtr(guided.mode.scores)) for one, guided in zip(candidates, listed, strict=True)]
    columns = {
        "probability": softmax(_evidence(listed, exact)),
        "fit_p": least,
        "fits": least > DISAGREES,
        "loglik": pool.map(greatest_loglik, starts),
    }
    found = fit_of(posteriors, columns, guide.treatments, warnings=[], seed=pool.seed)
    best = choose(found.models, [one.model.size for one in listed])
    findings, misfit = findings_of(
        found.models, [one.model for one in listed], best, verdicts[best], len(rounds.judged)
    )
    if not misfit and missed:
        misfit, findings = [_ONLY_AS_A_WHOLE], [findings[0], _ONLY_AS_A_WHOLE, *findings[1:]]
    doubts = parameter_warnings("the model", posteriors[best].unknowns, posteriors[best].particles, _WIDEN)
    found = replace(
        found,
        best=posteriors[best].name,
        findings=findings,
        assumptions=experiment.assumptions,
        warnings=misfit + experiment.warnings + doubts,
    )
    return found, candidates, [one.particles for one in posteriors]
