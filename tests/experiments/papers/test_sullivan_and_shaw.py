"""The quick parts of two studies. `patchwave reproduce` runs them whole."""

import numpy as np
import pandas as pd
import pytest

import experiments
from experiments.papers.shaw import lemmas, maps
from experiments.papers.sullivan import cycles, examples, yardstick


def failed(paper):
    return [claim for _, claim, _, _, holds, _ in paper.claims if not holds]


@pytest.mark.parametrize("part", [lemmas.two_types, cycles.overcompensation])
def test_the_claims_hold(paper, part):
    part(paper)
    assert paper.claims and not failed(paper)


def test_claims_fail_for_another_model(paper, monkeypatch):
    steady = experiments.load("fluctuating-growth", {"growth.rate": 1.5, "growth.threshold": 0.3})
    monkeypatch.setattr(examples, "load", lambda *_: steady)
    examples.six_invasions(paper)
    assert len(failed(paper)) == len(paper.claims) - 2  # All but those of a steady speed.


def test_the_effect_of_sorting_counts_a_stalled_range_as_still():
    table = pd.DataFrame({"sorted": [0.3, np.nan, 0.11, -0.1], "unsorted": [0.2, 0.05, 0.1, 0.0]})
    table = maps.effects(table, 0.02)
    assert table["effect"].tolist() == ["speeds up", "slows down", "no clear effect", "no spread"]
    assert table["difference"][:3].tolist() == pytest.approx([0.1, -0.05, 0.01])


def test_only_the_lemmas_rule_for_a_retreat_fails(paper):
    lemmas.without_sorting(paper)
    assert failed(paper) == ["Lemma 1: it retreats where that share is not"]
    assert "7 of 7" in paper.claims[-1][5]


def test_one_exception_at_the_edge_of_extinction_is_enough():
    points = pd.MultiIndex.from_product([[0, 0.1, 0.2], [0.01, 0.02]], names=maps.KEYS).to_frame(index=False)
    table = points.assign(unsorted=[0.3, 0.2, 0.15, 0.1, 0.05, 0], sorted=[0.4, 0.2, 0.15, 0.05, 0.01, 0])
    assert maps.at_the_edge(table)["unsorted"].tolist() == [0.1, 0.05]
    assert maps.both_ways(maps.effects(table))[1]
    table.loc[4, "sorted"] = 0.06
    assert not maps.both_ways(maps.effects(table))[1]


def test_the_papers_nodes_do_not_make_a_steady_speed_fluctuate():
    assert yardstick.amplitude_of(0.31 * np.arange(50)) == pytest.approx(yardstick.NODE)
    assert yardstick.amplitude_of(np.cumsum([0.3, 0.4] * 25)) == pytest.approx(0.1, abs=2 * yardstick.NODE)


def test_steady_fluctuating_and_extinct_ranges(paper):
    run = paper.run("fluctuating-growth", {"growth.rate": 2.7, "sweep.growth.threshold": [0.1, 0.4, 0.7]})
    table = yardstick.measured(run)
    assert table["fluctuates"].tolist() == [False, True, False]
    assert table["relative"][0] == 0 and table["relative"][1] > 0.3 and np.isnan(table["relative"][2])
