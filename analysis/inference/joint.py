"""What a fit to several tables adds: the assays' exact likelihoods, and whether the tables agree."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtr, softmax

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario.edits import is_among
from analysis.assays.agreement import Agreement, agreements
from analysis.assays.design import Assay
from analysis.designs.design import Design
from analysis.inference.candidates import Candidate, Draws
from analysis.inference.checker import overall_p
from analysis.inference.emulator import Emulator
from analysis.inference.estimator import Estimate
from analysis.inference.exact import log_chances_of
from analysis.inference.results import FittedModels
from analysis.inference.sampler import rise_of
from analysis.inference.steps import Steps
from analysis.inference.verdicts import DISAGREES, Verdict
from analysis.pool import Pool
from analysis.tables.entries import UNFELT, Entry

_COLUMNS, _ALONE = ["table", "kind", "fit_p", "agreement_p", "note"], "No other measures what it does."
_ADVICE = " If its conditions differed,"
_WEIGHED, _TASK = 1500, 100  # draws
_KEPT = 0.15  # of their number, which the weighed draws must still be worth


def _tables_of(candidate: Candidate) -> list[str]:
    return list(dict.fromkeys(one.table for one in candidate.designs))


def _gains(candidate: Candidate, likelihood: Emulator, draws: Draws) -> Floats:
    """`[table, draw]`: an assay's exact log-likelihood less the synthetic one, or NaN."""
    tables, found = _tables_of(candidate), -np.array(likelihood.by_table(candidate.effects(draws)))
    for design in candidate.designs:
        steps, own = Steps.of(design), np.full(len(draws), np.nan)
        for row in range(len(draws) * isinstance(design, Assay)):
            with suppress(InputError), np.errstate(all="ignore"):
                scenario = design.scenario_at(candidate.settings(draws.models[row], ndtr(draws.scores[row]), design))
                own[row] = np.nan if (logs := log_chances_of(steps, scenario)) is None else max(logs.sum(), -1e9)
        found[tables.index(design.table)] += own
    return found.round(6)


def sharpen(pool: Pool, estimates: Sequence[Estimate]) -> None:
    """Among the models that have one, weigh the draws so that an assay's exact likelihood replaces its summaries'.

    Where the model is wrong the two differ much, and the exact one is then raised to a power below 1.
    """
    if not any(isinstance(one, Assay) for one in estimates[0].candidate.designs):
        return
    generator, tasks, draws = np.random.default_rng([pool.seed, pool.number(1)]), [], []
    for one, count in zip(estimates, np.ceil(_WEIGHED * softmax([one.evidence for one in estimates])), strict=True):
        assert one.draws
        draws.append(one.draws[generator.permutation(max(len(one.draws), int(count)))[: int(count)] % len(one.draws)])
        tasks += [(one.candidate, one.likelihood, draws[-1][at : at + _TASK]) for at in range(0, int(count), _TASK)]
    gains = [one for one in np.hstack(pool.map(_gains, tasks)) if not np.isnan(one).all()]

    def weights(power: float) -> Floats:
        """Those models keep their share of the whole."""
        levels = (logsumexp(power * one[~np.isnan(one)]) - np.log((~np.isnan(one)).sum()) for one in gains)
        return sum(np.nan_to_num(power * one - level) for one, level in zip(gains, levels, strict=True))  # type: ignore[return-value]

    if gains:
        logs = np.split(weights(rise_of(weights(1), 1, _KEPT)), np.cumsum([len(one) for one in draws])[:-1])
        for one, own, some in zip(estimates, draws, logs, strict=True):
            one.evidence = round(one.evidence + float(logsumexp(some) - np.log(len(some))), 5)
            one.draws = own[generator.choice(len(own), _WEIGHED, p=softmax(some))]


def tables_of(own: Estimate, keys: Mapping[str, str], verdicts: Mapping[str, list[Verdict]]) -> pd.DataFrame:
    """tables.csv, from the draws of the model to report. `keys` names that model's unknowns, by label."""
    assert own.likelihood and own.draws
    candidate, emulator, generator, rows = own.candidate, own.likelihood, np.random.default_rng(0), []
    models = generator.choice(len(candidate.log_priors), 4000, p=softmax(candidate.log_priors))
    priors = candidate.effects(Draws(models, generator.standard_normal((4000, len(candidate.unknowns)))))
    gaps, slopes = emulator.tangent(centre := candidate.effects(own.draws).mean(axis=0))
    gaps, priors = gaps + slopes @ (centre - priors.mean(axis=0)), priors - priors.mean(axis=0)
    found = agreements(gaps, slopes, emulator.covariance, emulator.tables, priors.T @ priors / len(priors))
    for table, one in zip(_tables_of(candidate), found, strict=True):
        designs = [design for design in candidate.designs if design.table == table]
        fit_p = overall_p([verdict for design in designs for verdict in verdicts[design.name]])
        rows.append((table, designs[0].kind, fit_p, float(f"{one.p:.3g}"), _note(designs[0], one, candidate, keys)))
    return pd.DataFrame(rows, columns=_COLUMNS)


def table_alone(entry: Entry, found: FittedModels) -> pd.DataFrame:
    """tables.csv, for a data set that holds nothing else."""
    fit_p = found.models.set_index("scenario")["fit_p"][found.best]
    return pd.DataFrame([(entry.name, entry.kind, fit_p, 1.0, _ALONE)], columns=_COLUMNS)


def _note(design: Design, agreement: Agreement, candidate: Candidate, keys: Mapping[str, str]) -> str:
    if agreement.p > DISAGREES:
        return "No clash with the other tables is seen." if agreement.overlap else _ALONE
    note = f"Table {design.table} tells another story than the rest (p {'≤' if agreement.p < 1e-3 else '='} "
    note += f"{max(agreement.p, 1e-3):.2g})."
    unfelt = UNFELT[design.kind] + ("factor", "landscape.capacity") * (design.kind == "dispersal")
    pulls = dict(zip(candidate.unknowns, agreement.pulls, strict=False))
    pulls = {one: pull for one, pull in pulls.items() if one.label in keys and not is_among(one.key, unfelt)}
    if not pulls:
        return note
    one = max(pulls, key=lambda one: abs(pulls[one]))
    low, high = candidate.effect(one, one.prior.value_at(np.array([0.01, 0.99])))
    return (
        f"{note} It needs a {'higher' if (high - low) * pulls[one] > 0 else 'lower'} {keys[one.label]}.{_ADVICE}"
        f' give it its own with set = {{ "{keys[one.label]}" = … }}, or estimate that with --vary.'
    )


def clash_of(tables: pd.DataFrame | None) -> list[str]:
    """In words, if there is one. An assay is likelier than a spread to be set apart, so it is named first."""
    if tables is None or not len(odd := tables[tables["agreement_p"] <= DISAGREES]):
        return []
    notes = [row.note for row in sorted(odd.itertuples(), key=lambda row: row.kind == "spread")]
    notes[1:] = [note.partition(_ADVICE)[0] for note in notes[1:]]
    return [" ".join(["The tables clash, so the fit may suit none of them.", *notes])]
