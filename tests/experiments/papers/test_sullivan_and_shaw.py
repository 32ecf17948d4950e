"""The quick parts of two studies. `patchwave reproduce` runs them whole."""

import numpy as np
import pandas as pd
import pytest

import experiments
from experiments.papers.frame import Paper
from experiments.papers.shaw import lemmas, maps
from experiments.papers.sullivan import cycles, examples
from experiments.reports.page import Page


@pytest.fixture
def paper(tmp_path, monkeypatch):
    monkeypatch.setattr(Page, "figure", lambda *_: None)
    return Paper("test", Page("", tmp_path), workers=1)


def failed(paper):
    return [claim for _, claim, _, _, holds, _ in paper.claims if not holds]


@pytest.mark.parametrize("part", [lemmas.without_sorting, lemmas.two_types, cycles.overcompensation])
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
