"""What papers report beside a difference in speed: scatter, groups, other definitions, and the treatments' order."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import patchwave as pw
from analysis.treatments.spreads import Sample, ratio_of

pytestmark = pytest.mark.filterwarnings("ignore::patchwave.Doubt")


def fronts(speeds, **columns):
    """Straight paths over four generations. Their halves keep the slow mixed models away."""
    rows = pd.DataFrame({"speed": speeds, "replicate": range(len(speeds)), **columns})
    table = rows.merge(pd.DataFrame({"generation": range(5)}), how="cross")
    return table.assign(position=table["speed"] * table["generation"]).drop(columns="speed")


@pytest.mark.parametrize("sizes", [(5, 20), (15, 15)])
def test_the_test_of_scatter_spares_skewed_fronts_that_an_f_test_rejects_and_finds_a_true_difference(sizes):
    generator = np.random.default_rng(1)
    pairs = [[Sample(generator.exponential(size=size)) for size in sizes] for _ in range(500)]
    alike, apart = (np.array([ratio_of(a, b._replace(fronts=by * b.fronts)) for a, b in pairs]) for by in (1, 6))
    of_f = stats.f.cdf(alike[:, 0] ** 2, sizes[1] - 1, sizes[0] - 1)
    assert (alike[:, 3] <= 0.05).mean() <= 0.08 < (np.abs(of_f - 0.5) > 0.475).mean()
    assert (apart[:, 3] <= 0.05).mean() > 0.5 and ((apart[:, 1] <= 6) & (apart[:, 2] >= 6)).mean() > 0.92
    assert ((alike[:, 3] <= 0.05) == ((alike[:, 1] > 1) | (alike[:, 2] < 1))).mean() > 0.99


def test_spreads_are_those_of_the_last_census_that_all_share():
    speeds = 3 + np.random.default_rng(1).normal(size=40) * np.repeat([0.1, 0.5], 20)
    table = fronts(speeds, treatment=np.repeat(["a", "b"], 20)).query("treatment == 'a' or generation < 4")
    result = pw.glmm(table)
    sds = [3 * own.std(ddof=1) for own in (speeds[:20], speeds[20:])]
    assert list(result.spreads["sd"]) == pytest.approx(sds) and list(result.spreads["generation"]) == [3, 3]
    assert result.spreads["cv"][0] == pytest.approx(sds[0] / 3 / speeds[:20].mean())
    (row,) = result.spread_contrasts.itertuples()
    assert 1 < row.ratio_low < row.ratio == pytest.approx(sds[1] / sds[0]) and "replicates differs" in str(result)


def test_groups_are_counted_and_not_their_replicates():
    means = np.array([1.0, 1.3, 1.9, 1.5, 1.8, 2.4])
    speeds = np.repeat(means, 8) + np.tile([-0.01, 0.01], 24)
    table = fronts(speeds, treatment=np.repeat(["a", "b"], 24), source=np.repeat([1, 2, 3] * 2, 8))
    table["replicate"] %= 8  # The ids repeat between the groups.
    grouped, plain = pw.glmm(table, group="source"), pw.glmm(table, replicate="source,replicate")
    assert grouped.contrasts["p"][0] == pytest.approx(stats.ttest_ind(means[:3], means[3:], equal_var=False).pvalue)
    assert plain.permutation_p < 0.001 and grouped.permutation_p == pytest.approx(6 / 20, abs=0.02)
    assert grouped.speeds[["replicates", "groups"]].to_numpy().tolist() == [[24, 3]] * 2
    assert (grouped.spreads["sd_high"] > 2 * plain.spreads["sd_high"]).all()
    assert grouped.definitions["p"][0] == grouped.contrasts["p"][0]
    assert "Only glmm counts groups" in pw.front_diffusion(table, group="source").warnings[-1]


def test_blocks_pass_neither_for_a_speed_of_groups_nor_for_scatter():
    """No treatment has an effect. In each of its groups, a has three replicates in the slow block, and b has one."""
    block = np.r_[np.tile([0, 0, 0, 1], 6), np.tile([0, 1, 1, 1], 6)]
    speeds, labels = 2 + block + np.random.default_rng(1).normal(0, 0.1, 48), np.repeat(["a", "b"], 24)
    result = pw.glmm(fronts(speeds, treatment=labels, block=block, source=np.arange(48) // 4), group="source")
    assert abs(result.contrasts["difference"][0]) < 0.1 and result.permutation_p > 0.05
    result = pw.glmm(fronts(speeds - block * (labels == "a"), treatment=labels, block=block))
    assert result.spread_contrasts["p"][0] < 0.01 < result.spread_contrasts_within_blocks["p"][0]
    assert "No difference in the replicates' scatter is shown" in str(result) and "within blocks" in str(result)


@pytest.mark.parametrize("order", [None, "10,2", [10]])
def test_the_first_sentence_is_the_answer_in_any_order(order):
    speeds = np.repeat([1.5, 1], 8) + np.tile([-0.1, 0.1], 8)
    result = pw.glmm(fronts(speeds, treatment=np.repeat([2, 10], 8)), order=order)
    assert str(result).startswith(
        "Treatment 2 is faster than 10 by 0.5 units of position per generation (95% interval 0.385 to"
    )
    wanted = ["2", "10"][:: -1 if order else 1]
    assert list(result.speeds["treatment"]) == list(result.spreads["treatment"]) == wanted
    assert [one.get_text() for one in result.plot().axes[0].get_yticklabels()] == wanted
    for table in (result.contrasts, result.spread_contrasts, result.definitions):
        assert list(table.loc[0, ["first", "second"]]) == wanted


def test_the_order_reaches_every_command_and_a_slip_in_it_is_refused(examples, tmp_path):
    table, order = "data/simulated-capacities.csv", ["small", "large"]
    (tmp_path / "set.toml").write_text(f'[table.one]\nfile = "{table}"\n')
    for found in (
        pw.read_counts(table, order=order).fronts,
        pw.front_diffusion(table, order=order).table,
        pw.compare("microcosm", "set.toml", order=order, experiments=200, workers=1).fronts,
    ):
        assert list(found["treatment"].unique()) == order
    plan = pw.power(
        "microcosm", treatments={"new": {"growth.rate": 2}}, order="new", generations=8, replicates=4, experiments=100
    )
    assert list(plan.treatments) == ["new", "control"] and plan["difference"][0] < 0
    with pytest.raises(pw.InputError, match="Did you mean small"):
        pw.glmm(table, order="smal,large")


def test_definitions_that_agree_are_not_said_to_disagree(lab):
    table = pd.concat(lab(settings={"growth.rate": rate}, treatment=str(rate), replicates=12) for rate in (1.4, 2.5))
    result = pw.glmm(table, where="generation>=2")
    assert result.definitions["threshold"].nunique() > 3 and "disagree" not in str(result)


def test_the_beetles_competitor_slows_the_bulk_and_not_the_furthest_individual(shared):
    result = pw.glmm(shared / "counts/beetles/data-counts.csv", count="CASTCOUNT", measure="furthest")
    rows = result.definitions.query("measure == 'furthest'").set_index("threshold")
    assert rows["p"][0] == pytest.approx(0.79, abs=0.005) and rows["p"][20] < 1e-5
    assert list(rows.loc[20, ["first_speed", "second_speed"]]) == pytest.approx([1.62, 0.94], abs=0.025)
    assert "The definitions of the front disagree" in str(result).splitlines()[1]
