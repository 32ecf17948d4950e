"""The quick parts of the study. `patchwave reproduce wang` runs it whole."""

import pytest

from experiments.papers.frame import Paper
from experiments.papers.wang import responses, staircases
from experiments.reports.page import Page


@pytest.mark.parametrize(
    ("part", "holds"),
    [(responses.pulses, [True] * 4), (responses.selection, [True]), (staircases.half_speed, [True, False])],
)
def test_claims(tmp_path, part, holds):
    paper = Paper("wang", Page("", tmp_path), workers=1)
    part(paper)
    assert [claim[4] for claim in paper.claims] == holds
    assert all(claim[4] or claim[5] for claim in paper.claims)
