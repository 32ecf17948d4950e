import numpy as np
import pytest

from abm.errors import InputError
from analysis.fronts.lattice import LatticeFront
from analysis.fronts.perturbation import mutant_share, perturbation_shift, relaxation, relaxation_law
from analysis.fronts.plateaus import noisy_staircase, plateau_width
from analysis.fronts.shape import advance_spectrum, front_advance, moving_profile
from analysis.meanfield.theory.linear import linear_spread
from analysis.plots import fronts as plots
from experiments.bundled import load

LOCKED = load("locking", {"growth.rate": 1.1, "growth.threshold": 0.3, "dispersal.propensity": 0.38})
PULLED = load("locking", {"growth": {"kind": "beverton-holt", "rate": 2}, "generations": 10_000})
PUSHED = PULLED.with_settings(
    {"dispersal.propensity": {"kind": "linear", "intercept": 0.05, "slope": 0.8}, "growth.rate": 3}
)


def test_the_spectrum_has_lines_at_the_fronts_period():
    advance = front_advance(load("locking"))
    spectrum = advance_spectrum(advance)
    assert list(spectrum["frequency"][spectrum["power"] > 1e-12]) == pytest.approx([1 / 6, 1 / 3, 1 / 2])
    assert spectrum["power"].sum() == pytest.approx(advance["advance"].var(ddof=0))
    assert len(plots.plot_advance(advance).axes) == 3


def test_profiles_collapse_in_the_moving_frame():
    assert moving_profile(LOCKED)["distance"].round(5).nunique() == 2 * 17
    curve = moving_profile(PULLED).sort_values("distance")["density"]
    assert curve.diff().min() > -0.01 and curve.diff().max() < 1e-3


def test_a_push_moves_a_pulled_front_by_its_tail_and_a_locked_one_not_at_all():
    shifts = perturbation_shift(PULLED, strengths=[0.1, 0.5])
    assert list(shifts["shift"]) == pytest.approx(np.log([1.1, 1.5]) / linear_spread(PULLED).decay, rel=0.01)
    assert perturbation_shift(LOCKED, strengths=[0.3])["shift"][0] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("scenario", "law"), [(LOCKED, "exponential"), (PUSHED, "exponential"), (PULLED, "power")])
def test_relaxation(scenario, law):
    table = relaxation(scenario, generations=400)
    assert relaxation_law(table).law == law
    assert plots.plot_relaxation(table).axes[0].get_xscale() == ("log" if law == "power" else "linear")


def test_a_mutants_share_follows_its_propensity():
    slower, alike, faster = (mutant_share(LOCKED, propensity=one)["share"].iloc[-1] for one in (0.34, 0.38, 0.42))
    assert slower < alike / 2 < faster / 4
    assert alike == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("noise", "levels"), [("demographic", [5000, 30]), ("spatial", [0.05, 1.5]), ("temporal", [0.02, 0.4])]
)
def test_strong_noise_washes_a_plateau_out(noise, levels):
    sweep = {"sweep.dispersal.propensity": [0.29, 0.32, 0.35], "replicates": 2, "generations": 2500}
    table = noisy_staircase(load("locking-noisy", sweep), noise=noise, levels=levels, workers=1)
    widths = [plateau_width(rows["dispersal.propensity"], rows["speed"], speed=0.5) for rows in (table[:3], table[3:])]
    assert widths == pytest.approx([0.06, 0])


def test_what_has_no_settled_front_is_refused():
    with pytest.raises(InputError, match="no front"):
        front_advance(load("locking", {"start": {"kind": "release", "density": 0.1}}))
    with pytest.raises(InputError, match="row of patches"):
        moving_profile(load("fluctuating-growth"))


def test_a_front_that_is_stepped_on_is_harvested_as_in_one_run():
    front = LatticeFront.at_start(load("capacity-null", {"engine": "meanfield", "protocol.harvest": 0.4}))
    assert np.array_equal(front.history(5)[-1].counts, front.after(5).counts)
