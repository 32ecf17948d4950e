import numpy as np
import pandas as pd
import pytest

import experiments
from analysis.meanfield.advances import cycle_length, late_advances, relative_amplitude
from analysis.plots import style, waves

SHORT = {"generations": 40, "front.burn_in": 20}


@pytest.fixture
def drawn(monkeypatch, tmp_path):
    """Runs a scenario with its report, and returns the figures by name, without the cost of painting them."""
    from experiments.reports.page import Page

    figures = {}
    monkeypatch.setattr(Page, "figure", lambda self, name, figure, caption: figures.update({name: figure}))

    def run(name, settings):
        return experiments.run(
            experiments.load(name, {**SHORT, **settings}), output=tmp_path / "out", workers=1
        ), figures

    return run


@pytest.mark.parametrize("record", ["fronts", "speeds"])
def test_one_key_gives_the_bifurcation_diagram(drawn, monkeypatch, record):
    monkeypatch.setattr("experiments.reports.waves._SECONDS_AGAIN", 1e9)
    _, figures = drawn("fluctuating-propensity", {"sweep.growth.threshold": [0.1, 0.2, 0.9], "record": record})
    dots, extinct = figures["bifurcation"].axes[0].lines
    cycle = dots.get_ydata()[dots.get_xdata() == 0.2]
    assert len(cycle) == 20 and np.ptp(cycle) == pytest.approx(1.2985, abs=0.02)
    assert extinct.get_label() == "extinct" and extinct.get_xdata().tolist() == [0.9]


def test_more_keys_give_maps_through_the_example(drawn):
    sweep = {"sweep.growth.rate": [2.7, 1.5, 2], "sweep.start.mass": [2, 3], "sweep.growth.threshold": [0.1, 0.3, 0.9]}
    run, figures = drawn("fluctuating-growth", sweep)
    axes = figures["maps"].axes[0]
    painted = axes.collections[0].get_array().filled(np.nan)
    slices = [
        rows.pivot(index="growth.threshold", columns="growth.rate", values="speed")
        for _, rows in run.summary.groupby("start.mass")
    ]
    assert any(np.array_equal(painted, table, equal_nan=True) for table in slices)
    assert axes.lines[0].get_ydata().tolist() == [0.9] * 3


def test_an_accelerating_point_is_marked(drawn):
    kernels = [{"kind": "cauchy", "scale": 0.1}, {"kind": "laplace", "variance": 0.25}]
    _, figures = drawn("fluctuating-growth", {"sweep.dispersal.kernel": kernels, "sweep.growth.threshold": [0, 0.3]})
    (marked,) = figures["maps"].axes[0].lines
    assert marked.get_label() == "accelerating" and marked.get_xydata().tolist() == [[0, 0]]


def test_the_page_shows_the_wave_and_the_error(tmp_path):
    experiments.run(experiments.load("fluctuating-growth", SHORT), output=tmp_path, workers=1)
    assert (tmp_path / "figures" / "wave.pdf").exists()
    assert "twice as coarse" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_cycles_are_told_from_steadiness_and_from_chaos():
    assert cycle_length(np.full(30, 0.2), within=1e-3) == 1
    assert cycle_length(np.tile([0.1, 0.5, 0.1, 0.3], 10), within=1e-3) == 4
    assert cycle_length(np.sin(np.arange(50.0)), within=1e-3) is None
    assert late_advances(np.arange(11.0) ** 2).tolist() == [11, 13, 15, 17, 19]


def test_relative_amplitude_is_blank_where_nothing_spreads():
    summary = pd.DataFrame({"speed": [0.5, 1e-9, -0.1, np.nan], "amplitude": [1, 1e-8, 0.1, np.nan]})
    assert relative_amplitude(summary).fillna(-1).tolist() == [2, -1, -1, -1]


def test_words_and_infinities_lie_evenly_along_an_axis():
    table = pd.DataFrame({"a": [-np.inf, 0, np.inf] * 2, "b": ["$x$"] * 3 + ["y"] * 3})
    _, (axes,) = style.panels()
    waves.draw_map(axes, table, ["a", "b"], range(6), "")
    assert axes.collections[0].get_array().tolist() == [[0, 1, 2], [3, 4, 5]]
    assert axes.get_yticklabels()[0].get_text() == r"\$x\$"
