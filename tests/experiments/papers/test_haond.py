"""The quick parts of the study. `patchwave reproduce haond` runs it whole."""

import pytest

from experiments.papers.haond import experiment, onset


def test_the_smallest_patches_found_colonies_that_do_not_last(paper):
    onset.smallest_patches(paper)
    ((*_, measured, holds, why),) = paper.claims
    assert not holds and measured == "not at K = 1, 2, 3"
    assert "100% of replicates found a colony" in why


def test_the_wasp_design_reports_the_dispersal_constants_that_agree(paper, monkeypatch):
    monkeypatch.setattr(experiment, "_HALVES", [10_000, 13_000])
    experiment.wasp_design(paper)
    assert paper.claims[0][3:5] == ("for half from 10,000 to 13,000", True)


def test_capacity_does_not_matter_where_the_wasps_leave_readily(paper):
    found = experiment._calibrated(paper, 500)
    assert [found["large"], found["small"]] == pytest.approx([0.17, 0.17], abs=0.002)
