from pathlib import Path

import pandas as pd
import pytest

from abm.errors import InputError
from analysis.theory_table import theory
from experiments.bundled import bundled_scenarios, load


@pytest.mark.parametrize("name", bundled_scenarios())
def test_every_formula_gives_a_speed_or_a_reason(name):
    scenario = load(name)
    table = theory(scenario, points=[scenario.points[0], scenario.points[-1]])
    assert len(table) == 12
    assert (table.speed.notna() == table.applies).all()
    assert table.note.str.endswith(".").all()


def test_a_point_that_cannot_be_used_is_a_reason():
    table = theory(load("reaction-diffusion", {"sweep.landscape.capacity": [10, 100]})).query(
        "formula == 'reaction-diffusion'"
    )
    assert table.applies.tolist() == [False, True]
    assert "growth.threshold must be below" in table.note.iloc[0]


def test_a_sweep_past_the_limit_is_refused():
    with pytest.raises(InputError, match="limit"):
        theory(load("locking", {"sweep.growth.rate": {"from": 0, "to": 1, "step": 1e-6}}))


def test_the_command_sets_the_simulation_beside_the_formulas(patchwave):
    sweeps = [
        "--set",
        "sweep.growth.rate=[2, 3, 4]",
        "--set",
        'sweep.dispersal.kernel=[{kind="neighbour"}, {kind="table", weights=[1, 1]}]',
    ]
    done = patchwave("theory", "capacity-null", *sweeps, "--set", "replicates=3", "--workers", 1, "-o", "out")
    assert done.returncode == 0, done.stderr
    formulas, simulated = pd.read_csv("out/theory.csv"), pd.read_csv("out/simulated.csv")
    both = formulas.query("formula == 'linear'").merge(simulated, on=["growth.rate", "dispersal.kernel"])
    assert len(both) == 12
    assert (both.speed_y / both.speed_x).between(0.92, 1.003).all()
    assert "at 6 of 6 points" in done.stdout
    assert Path("out/figures/speeds.png").is_file()


def test_the_command_says_when_nothing_applies(patchwave):
    done = patchwave("theory", "sorting-patches", "--no-simulate", "-o", "out")
    assert done.stdout.count("does not apply") == 6
    assert "No formula applies" in Path("out/report.html").read_text(encoding="utf-8")
