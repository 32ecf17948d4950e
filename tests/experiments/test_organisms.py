"""What a user gets of a competitor, ages and a trait: tables, figures, the explorer and Mesa's tools."""

import numpy as np
import pytest

import patchwave as pw
from abm.streams import stream_of
from analysis.engines import simulate
from analysis.words import key_words
from experiments.explorer.setup import set_up
from experiments.explorer.showing import Showing
from experiments.explorer.sliders import moved, sliders
from experiments.reports.run_organisms import with_every_age
from experiments.runner import chunks, tables

SMALL = {"replicates": 6, "generations": 8}
COLUMNS = ["edge_mean", "edge_sd", "core_mean", "core_sd"]


def run(name, settings=(), **options):
    return pw.run(name, settings=SMALL | dict(settings), **{"workers": 1, "report": False, "progress": False} | options)


def outcome_of(result, keep):
    scenario = result.scenario
    return simulate(scenario, range(scenario.replicates), stream_of(scenario.seed), keep)


def test_counts_keep_the_species_apart():
    result = run("contest", {"record": "counts"})
    counts, expected = result.counts, outcome_of(result, "counts").counts
    assert "age" not in counts and not counts["type"].any()
    assert counts.query("species == 'focal'")["count"].tolist() == expected.values[:, 0].tolist()
    assert counts.query("species == 'competitor'")["count"].tolist() == expected.competitor.tolist()
    with pytest.raises(pw.InputError, match=r"\[trait\]"):
        _ = result.traits


def test_counts_have_ages_and_not_types():
    result = run("aged", {"record": "counts", "ages.counted": [1, 1]})
    counts, expected = result.counts, outcome_of(result, "counts").counts
    assert "species" not in counts and not counts["type"].any()
    assert [counts["count"][counts["age"] == age].tolist() for age in (0, 1)] == expected.values.T.tolist()


def test_a_sweep_may_change_the_number_of_ages():
    ages = [{"transitions": 0.5}, {"transitions": [[0, 0], [0.5, 0.5]]}]
    result = run("heritable", {"trait": None, "sweep.ages": ages, "record": "counts"})
    assert result.counts.groupby("point")["age"].max().tolist() == [0, 1]
    assert "ages" in result.figures


@pytest.mark.filterwarnings("ignore::abm.errors.Doubt")
def test_traits_are_means_over_the_replicates_that_have_a_front():
    result = run("heritable", {"record": "speeds", "protocol.harvest": 0.8, "replicates": 20})
    expected = outcome_of(result, "speeds").traits
    having = (~np.isnan(expected[..., 0])).sum(axis=0)
    assert list(result.traits) == ["generation", "replicates", *COLUMNS]
    assert result.traits["replicates"].tolist() == having.tolist() and having[0] > having[-1]
    np.testing.assert_allclose(result.traits[COLUMNS], np.ma.masked_invalid(expected).mean(axis=0).filled(np.nan))


def test_traits_do_not_depend_on_how_the_work_was_divided(tmp_path, monkeypatch):
    whole = run("evolving", output=tmp_path / "whole")
    monkeypatch.setattr(chunks, "_CHUNK_ROWS", 1)
    monkeypatch.setattr(tables, "_PIECE", 7)
    run("evolving", {"replicates": 2}, output=tmp_path / "parts")
    run("evolving", output=tmp_path / "parts", workers=2)
    assert (tmp_path / "parts/traits.csv").read_bytes() == (tmp_path / "whole/traits.csv").read_bytes()
    assert pw.open_run(tmp_path / "parts").traits.equals(whole.traits)
    assert whole.traits["protocol.shuffle"].tolist() == [False] * 9 + [True] * 9


def test_evolving_fronts_are_faster_and_less_alike_than_shuffled_ones():
    result = run("evolving", {"replicates": 60, "generations": 20})
    evolved, shuffled = (row for _, row in result.summary.iterrows())
    assert evolved["speed_low"] > shuffled["speed_high"] and evolved["speed_sd"] > 2 * shuffled["speed_sd"]
    assert not result.warnings and {"trait", "fronts-compared"} <= set(result.figures)


@pytest.mark.parametrize(
    ("settings", "evolves"), [({}, True), ({"protocol.redraw": True}, False), ({"trait.heritability": 0}, False)]
)
def test_only_an_evolving_trait_has_no_settled_speed(settings, evolves):
    assert ("only the mean over this run" in run("heritable", settings)._account()[0]) == evolves


def test_a_shuffle_matters_to_ages_and_not_to_a_competitor():
    assert not run("aged", {"protocol.shuffle": True}).warnings
    with pytest.warns(pw.Doubt, match="shuffle changes nothing"):
        run("contest", {"protocol.shuffle": True})


def test_the_picture_of_every_age_is_the_same_replicate():
    followed = pw.follow("aged", settings=SMALL, replicate=3)
    counted, everybody = followed.profiles[-1], with_every_age(followed.scenario, 3, stream_of(1))[1][-1]
    assert everybody.density[:, 1].tolist() == counted.density[:, 1].tolist()
    assert everybody.density[:, 0].any() and not counted.density[:, 0].any()
    assert "ages" in followed.figures


def test_the_figure_of_both_species_draws_each_as_it_is():
    followed = pw.follow("contest", settings=SMALL)
    drawn = {line.get_label(): line.get_ydata()[::2].tolist() for line in followed.plot("species").axes[1].lines}
    last = followed.profiles[-1]
    assert drawn == {"focal species": last.density[:, 0].tolist(), "resident": last.competitor.tolist()}


def test_a_competitors_rate_has_its_own_unit():
    contest = pw.load("contest")
    assert key_words("competitor.growth.rate", contest) == "competitor's growth rate (log offspring per head)"
    assert key_words("growth.rate", contest) == "growth rate (offspring per head)"


def test_costs_know_of_species_and_individuals():
    def cost(name, **settings):
        return chunks.cost_of(pw.load(name, {"record": "counts", **settings}))

    assert cost("contest").rows > 1.9 * cost("contest", competitor=None).rows
    assert cost("heritable", **{"landscape.capacity": 3000}).seconds > 50 * cost("heritable").seconds


def test_the_explorer_shows_each_kind():
    frames = {}
    for name in ("contest", "aged", "heritable"):
        showing = Showing(set_up(pw.load(name)).scenario, lambda: 3)
        showing.step()
        frames[name] = showing.view.frame
        assert not showing.view.problem and frames[name].counts.sum() == showing._model.population
    assert frames["contest"].competitor[0, 10:].all() and not frames["contest"].counts[0, 20:].any()
    assert frames["aged"].counts.sum(axis=(0, 1)).all() and len(frames["heritable"].traits) == 4


def test_sliders_move_one_number_of_a_list():
    aged = set_up(pw.load("aged")).scenario
    key = next(one.key for one in sliders(aged) if one.label.endswith("into each age, young to adult"))
    assert moved(aged, {key: 0.1, "ages.transitions[1][1]": 0.2}).ages.transitions == ((0.3, 0), (0.1, 0.2))


def test_mesas_tools_have_the_competitor():
    model = pw.Expansion("contest")
    grid = model.grid
    model.step()
    totals = model.census()[2].sum(axis=(0, 1)).tolist()
    assert [grid.count.data.sum(), grid.competitor.data.sum()] == totals
    assert (
        model.datacollector.get_model_vars_dataframe().iloc[-1][["population", "competitor_population"]].tolist()
        == totals
    )


@pytest.mark.parametrize("table", ["competitor", "ages", "trait"])
def test_each_table_that_the_template_offers_can_be_used(root, tmp_path, table):
    parts = (root / "experiments/template.toml").read_text(encoding="utf-8").split("\n\n")
    chosen = [part.replace("## ", "") if f"## [{table}]" in part else part for part in parts]
    (tmp_path / "mine.toml").write_text("\n\n".join(chosen), encoding="utf-8")
    assert getattr(pw.load(tmp_path / "mine.toml"), table)


@pytest.mark.filterwarnings("ignore::abm.errors.Doubt")
@pytest.mark.parametrize(("start", "warned"), [({"from": 6}, True), ({"from": -6, "to": 6}, False), ({}, False)])
def test_a_competitor_on_one_side_of_a_release_is_warned_of(start, warned):
    result = run("contest", {"start.at": "centre", "landscape.patches": "open", "competitor.start": start})
    assert any("The competitor treats the two fronts differently" in one for one in result.warnings) == warned


@pytest.mark.filterwarnings("ignore::abm.errors.Doubt")
@pytest.mark.parametrize(("transitions", "hinted"), [([[0.3, 0.4], [0, 0.1]], True), ([[0, 0], [0.01, 0.1]], False)])
def test_a_transposed_matrix_is_named_when_all_die_out(transitions, hinted):
    (note,) = [
        one for one in run("aged", {"ages.transitions": transitions, "generations": 30}).warnings if "dying" in one
    ]
    assert ("No newborn ever reaches" in note) == hinted


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("aged", {"ages.transitions": [[0, 4], [0.5, 0.6]]}, "Births belong in ages.fecundities"),
        ("heritable", {"trait.inheritance": "asexual"}, r"\. Allowed: sexual, clonal"),
        ("contest", {"competitor.start.kind": "release"}, "Allowed: from, density, to"),
        ("contest", {"engine": "ide"}, r": dispersal\.kernel\.kind"),
    ],
)
def test_a_first_attempt_is_told_what_to_change(name, settings, message):
    with pytest.raises(pw.InputError, match=message):
        run(name, settings)
