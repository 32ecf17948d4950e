"""The script that breaks the model under each claim. `python benchmarks/claims.py` runs it whole."""

import runpy
from importlib import import_module
from pathlib import Path

import pytest

from experiments.papers.frame import PAPERS
from experiments.papers.shaw import lemmas
from experiments.papers.wang import responses


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "claims.py"))


def test_every_break_belongs_to_a_part(script):
    parts = [part for paper in PAPERS for part in import_module(f"experiments.papers.{paper}").PARTS]
    assert set(script["BREAKS"]) <= set(map(script["name_of"], parts))


@pytest.mark.parametrize("part", [lemmas.without_sorting, responses.selection])
def test_each_claim_fails_under_some_break(script, part):
    assert script["check"](part) == []


def test_a_claim_that_cannot_fail_is_listed(script):
    assert script["check"](lambda paper: paper.claim("1 is 1", 1, 1, True)) == ["No break makes this fail: 1 is 1"]
