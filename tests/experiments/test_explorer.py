import re
import socket

import numpy as np
import pytest

from abm.errors import InputError
from abm.scenario import load_scenario
from abm.scenario.weather import habitat_value
from abm.streams import stream_of
from analysis.engines import simulate
from analysis.plots.live import live_figure
from experiments.bundled import load
from experiments.explorer import server
from experiments.explorer.setup import playable_names, set_up
from experiments.explorer.showing import Showing
from experiments.explorer.sliders import moved, sliders, typed


def showing_of(name, settings, pace=100):
    return Showing(set_up(load(name, settings)).scenario, lambda: pace)


@pytest.mark.parametrize("name", playable_names())
def test_sliders_start_at_the_scenarios_own_values(name):
    scenario = set_up(load(name)).scenario
    movable = sliders(scenario)
    assert scenario.agents
    assert len(movable) >= 4 and not [one.label for one in movable if re.search(r"_|[a-z]\.[a-z]", one.label)]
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


def test_its_notes_say_what_is_changed_now():
    setup = set_up(load("sorting-continuous", {"sweep.growth.rate": [3, 4]}))
    scenario, (swept, adapted) = setup.scenario, setup.notes({"growth.rate": 3, "seed": 5})
    assert (scenario.growth.rate, scenario.landscape.scale, scenario.landscape.spacing) == (3, 500, 0.25)
    assert "growth.rate = 3" in swept and "landscape.scale = 500" in adapted
    own, swept, adapted = setup.notes({"growth.rate": 5, "landscape.scale": 80})
    assert own == "You have changed: growth.rate = 5, landscape.scale = 80." and swept == "The sweep is left out."
    assert "landscape.spacing = 0.25" in adapted and "scale" not in adapted
    assert set_up(load("capacity-null")).notes({}) == []


def test_a_download_keeps_the_priors_and_the_treatments(tmp_path):
    given = load("microcosm-saturating", {"treatments": {"a.b c": {"landscape.capacity": 77}}})
    (tmp_path / "kept.toml").write_text(set_up(given).to_toml({"growth.rate": typed(" 2.345")}), encoding="utf-8")
    kept = load_scenario(tmp_path / "kept.toml")
    assert (kept.growth.rate, kept.prior, kept.treatments) == (2.345, given.prior, given.treatments)
    assert "growth.rate" in kept.prior


@pytest.mark.parametrize("text", ["", "1,5", "nan", "inf", "fast", "9" * 400])
def test_what_is_typed_must_be_a_number(text):
    for key in ("growth.rate", "ages.transitions[1][0]"):
        with pytest.raises(InputError, match="takes a number"):
            moved(load("aged"), {key: typed(text)})


def test_the_habitat_is_drawn_where_it_is_now():
    zone = {"of": "births", "kind": "zone", "from": -3, "to": 3, "speed": 1, "inside": 1, "outside": 0.25}
    showing = showing_of("capacity-null", {"factor.warm": zone, "start": {"kind": "release", "density": 20}}, pace=5)
    showing.step()
    strip = live_figure(showing.setting, showing.view.frame, showing.mean_field).axes[-1]
    values, edges, _ = strip.patches[0].get_data()
    inside = [x for x in range(-20, 20) if habitat_value(showing.setting, showing.setting.factors[0], 5, x) == 1]
    assert (edges[:-1][values == 1] + 0.5).tolist() == inside and inside[0] > 0 and set(values) == {0.25, 1}
    island = showing_of("island", {})
    drawn = live_figure(island.setting, island.view.frame, None).axes[0].images[-1].get_array()
    maps = [np.nan_to_num(island.setting.grid_of(one).cells) for one in island.setting.habitat.values()]
    assert np.array_equal(drawn[::-1], np.prod(maps, axis=0))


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
