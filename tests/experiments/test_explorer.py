import socket

import numpy as np
import pytest

from abm.scenario import load_scenario
from abm.streams import stream_of
from analysis.engines import simulate
from experiments.bundled import load
from experiments.explorer import server
from experiments.explorer.setup import moved, playable_names, set_up, sliders
from experiments.explorer.showing import Showing


def showing_of(name, settings, pace=100):
    return Showing(set_up(load(name, settings)).scenario, lambda: pace)


@pytest.mark.parametrize("name", playable_names())
def test_sliders_start_at_the_scenarios_own_values(name):
    scenario = set_up(load(name)).scenario
    movable = sliders(scenario)
    assert scenario.agents
    assert len(movable) >= 4
    stated = scenario.at({"competitor.start.density": scenario.competitor_density} if scenario.competitor else {})
    assert (
        moved(scenario, {slider.key: slider.values[slider.start] for slider in movable}).to_dict() == stated.to_dict()
    )


def test_each_number_of_a_real_organism_has_a_slider_whose_ends_run():
    scenario = set_up(load("real-beetles", {"sexes.mate_half": 1, "census": {}, "protocol": {}})).scenario
    movable = {slider.key: slider.values for slider in sliders(scenario)}
    for key in (
        *("sexes.female_share", "sexes.mate_half", "dispersal.concentration", "protocol.harvest"),
        *("census.detection", "census.error", "factor.weather.sd", "factor.weather.autocorrelation"),
    ):
        for value in (movable[key][0], movable[key][-2]):
            assert np.isfinite(simulate(scenario.at({key: value}), range(2), (0, 0), "fronts").positions).all()


def test_a_census_that_misses_everybody_does_not_end_the_showing():
    showing = showing_of("real-beetles", {"census.detection": 1e-9}, pace=3)
    showing.step()
    assert showing.running and not showing.view.frame.counts.any()


def test_it_says_what_it_changed():
    scenario, changes = set_up(load("sorting-continuous", {"sweep.growth.rate": [3, 4]}))
    assert (scenario.growth.rate, scenario.landscape.scale, scenario.landscape.spacing) == (3, 500, 0.25)
    assert "growth.rate = 3" in changes[0]
    assert "landscape.spacing = 0.25" in changes[1]
    assert set_up(load("capacity-null")).changes == []


def test_the_downloaded_scenario_runs_to_what_was_watched(tmp_path):
    weather = {"of": "propensity", "kind": "random", "sd": 1, "by": ["generation"]}
    showing = showing_of("sorting-patches", {"generations": 20, "seed": None, "factor.f": weather}, pace=15)
    showing.step()
    assert (showing.view.frame.generation, showing.running) == (15, True)
    showing.step()
    (tmp_path / "kept.toml").write_text(showing.setting.to_toml(), encoding="utf-8")
    kept = load_scenario(tmp_path / "kept.toml", {"engine": "mesa"})
    assert not showing.running
    assert np.array_equal(
        showing.view.frame.path, simulate(kept, range(1), stream_of(kept.seed), "fronts").positions[0]
    )


def test_a_plane_is_shown_with_its_mean_field():
    showing = showing_of("plane", {"landscape.patches": [31, 25], "generations": 2, "front.burn_in": 0, "seed": 1})
    showing.step()
    expected = showing.mean_field.profiles[2].density * showing.setting.landscape.scale
    assert showing.view.frame.counts.shape == (25, 31, 1)
    assert showing.view.frame.counts.sum() == pytest.approx(expected.sum(), rel=0.02)


def test_it_stops_at_extinction():
    showing = showing_of("microcosm", {"growth.rate": 0})
    showing.step()
    assert "Generation 1 of" in showing.view.caption
    assert "extinct" in showing.view.caption
    assert not showing.running


def test_it_stops_with_the_cause_where_growth_has_no_bound():
    showing = showing_of("capacity-null", {"competition.kind": "none", "growth.rate": 1000})
    assert "There is no mean field" in showing.view.problem
    showing.step()
    assert "grows without bound" in showing.view.problem
    assert not showing.running


def test_without_the_extra_it_says_what_to_install(patchwave, monkeypatch):
    monkeypatch.setattr(server, "find_spec", lambda name: None)
    done = patchwave("explore")
    assert done.returncode == 2
    assert 'pip install ".[explore]"' in done.stderr


def test_continuous_time_and_a_busy_port_are_refused(patchwave):
    pytest.importorskip("solara", reason="the extra `explore` is not installed")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for name, words in [("seasons", "no patch agents"), ("microcosm", "choose another --port")]:
            done = patchwave("explore", name, "--port", port, "--no-browser")
            assert done.returncode == 2
            assert words in done.stderr
