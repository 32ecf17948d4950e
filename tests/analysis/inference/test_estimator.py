"""The estimator's parts, each against an answer that is known."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.special import logsumexp, softmax

from abm import Scenario
from abm.scenario.setting import Prior
from analysis import read_counts
from analysis.designs.design import design_of
from analysis.designs.experiment import DataScales
from analysis.engines import simulate
from analysis.inference.candidates import Candidate
from analysis.inference.climbing import MODE, ascend, mode_at, sample_posterior
from analysis.inference.emulator import Emulator, Region, discrepancy_of, regression_of
from analysis.inference.family.cores import Family
from analysis.inference.family.known import Known
from analysis.inference.family.models import every_model
from analysis.inference.sampler import sample
from analysis.inference.steps import Steps, mean_field_of
from analysis.inference.unknowns import Unknown

TABLES = {"generations": 4, "front": {"threshold": 0}, "landscape": {"capacity": 80, "patches": 9}}
TABLES |= {"start": {"kind": "release", "density": 20, "at": "edge"}, "growth": {"kind": "beverton-holt", "rate": 3}}
TABLES |= {"dispersal": {"kernel": {"kind": "random-walk", "steps": 0.8}}}
STANDARD = Prior(kind="normal", mean=0, sd=1)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"landscape.patches": "open", "start.at": "centre", "dispersal.concentration": 3},
        {"protocol.harvest": 0.3, "landscape.boundary": "absorbing", "sexes.female_share": 0.4},
        {"factor.mine": {"of": "births", "kind": "schedule", "values": [1, 0.5, 2]}},
        {"factor.mine": {"of": "births", "kind": "zone", "from": 1, "to": 2, "inside": 0.4, "outside": 1}},
        {"ages.transitions": 0.6, "factor.mine": {"of": "births", "kind": "random", "sd": 0.2, "by": ["generation"]}},
        {"ages.transitions": [[0, 0], [1, 0.6]], "ages.fecundities": [0, 1], "ages.counted": [0, 1]},
    ],
)
def test_what_is_expected_of_a_census_is_what_the_agents_do(keys):
    scenario = Scenario.from_dict(TABLES, keys)
    counts = simulate(scenario, range(1000), (0, 1), "counts").counts
    table = pd.DataFrame(dict(zip(("replicate", "generation", "patch"), counts.cells(), strict=False)))
    design = design_of(read_counts(table.assign(count=counts.values.sum(axis=1)), origin=0), "all", scenario)
    steps = Steps.of(design)
    expected = steps.expected(mean_field_of(scenario, design.patches), design.observed)[0, :, :-1]
    surplus = (steps.after(design.observed)[0] - expected).reshape(1000, 4, -1)
    assert np.abs(surplus.mean(axis=0) / (surplus.std(axis=0) / 1000**0.5 + 0.005)).max() < 4.5


def test_the_sampler_finds_a_known_posterior_and_evidence():
    """Two normal priors, and a likelihood that is sharp in their sum."""
    candidate = Candidate("", [Unknown("a", STANDARD), Unknown("b", STANDARD)], [], [])
    found = sample(candidate, lambda effects: stats.norm.logpdf(1.5, effects.sum(axis=1), 0.01), 3000, [1])
    assert found.evidence == approx(stats.norm.logpdf(1.5, 0, 2**0.5), abs=0.15)
    assert found.draws.scores.sum(axis=1).std() == approx(0.01, rel=0.1)
    assert found.wide.scores.sum(axis=1).std() == approx(0.02, rel=0.1)
    assert (found.draws.scores[:, 0].mean(), found.draws.scores[:, 0].var()) == approx((0.75, 0.5), abs=0.06)


def test_the_sampler_weighs_a_cores_models_as_plain_integration_does():
    scales = DataScales(100, 2)
    models = [one for one in every_model() if one.core == ("ricker", "", "laplace", False, "", "")]
    designs = [type("Design", (), {"treatment": "all"})]
    core = Family({}, scales, Known.of({}, None, (), (), ()), designs, []).core(models)
    keys = [one.key for one in core.unknowns]
    rivals = [keys.index("growth.shape"), keys.index("dispersal.concentration")]

    def likelihood(effects):
        return stats.norm.logpdf(1.0, effects[:, rivals].sum(axis=1) + 0.6 * effects[:, -1], 0.15)

    generator, found = np.random.default_rng(0), sample(core, likelihood, 3000, [2])
    drawn = type(found.draws)(
        generator.choice(len(models), 200_000, p=softmax(core.log_priors)), generator.normal(size=(200_000, len(keys)))
    )
    logs = likelihood(core.effects(drawn))
    assert found.evidence == approx(logsumexp(logs) - np.log(len(logs)), abs=0.15)
    assert core.marks[found.draws.models].mean(axis=0) == approx(softmax(logs) @ core.marks[drawn.models], abs=0.06)


@pytest.mark.parametrize(("miss", "estimate"), [(0, 0.3), (12, 0.3)])
def test_the_emulator_gives_the_likelihood_and_lets_strict_summaries_win_over_a_miss(miss, estimate):
    """One strict summary and twenty others each measure an effect of 0.3. The others may all be off, unevenly."""
    generator = np.random.default_rng(0)
    effects = generator.normal(size=(6000, 1))
    observed = 10 * 0.3 + np.r_[0, miss * np.resize([1.5, -0.5], 20)]
    gaps = 10 * effects + generator.normal(size=(6000, 21)) - observed
    regression = regression_of(Region.of(effects), effects, gaps, np.zeros(21))
    grid = np.linspace(-1, 1.5, 2001)
    discrepancy = discrepancy_of(regression, regression.covariance, np.arange(21) == 0, np.arange(21) > 0)
    weights = softmax(
        Emulator(regression, regression.covariance, discrepancy, np.zeros(len(discrepancy)))(grid[:, None])
    )
    mean, sd = weights @ grid, np.sqrt(weights @ (grid - weights @ grid) ** 2)
    assert (
        (mean, sd) == (approx(estimate, abs=0.1), approx(0.1, rel=0.2))
        if miss
        else (mean, sd)
        == (
            approx(estimate, abs=0.005),
            approx(0.1 / 21**0.5, rel=0.1),
        )
    )


def test_a_normal_likelihood_gives_its_known_posterior_and_evidence():
    data = np.random.default_rng(0).normal(0.7, 1, 24)
    right = stats.multivariate_normal.logpdf(data, cov=np.eye(24) + 1)

    def terms(scores):
        return stats.norm.logpdf(data, scores)

    mode = mode_at(terms, ascend(terms, np.zeros(1), MODE))
    assert (mode.scores[0], mode.covariance[0, 0], mode.evidence) == approx((data.sum() / 25, 1 / 25, right), abs=0.01)
    drawn = sample_posterior(
        lambda draws: terms(draws).sum(axis=1), np.zeros(1), np.eye(1), 4000, np.random.default_rng(1)
    )
    assert (drawn[1] @ drawn[0][:, 0], drawn[2]) == approx((data.sum() / 25, right), abs=0.02)
