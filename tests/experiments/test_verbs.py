"""What every verb takes, and what every result can do."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from PIL import Image

import patchwave as pw
from abm.scenario.messages import dotted_keys
from analysis.plots.runs import front_paths
from analysis.plots.style import key_label, point_label
from experiments.reports.page import Page

pytestmark = pytest.mark.filterwarnings("ignore::patchwave.Doubt")
TABLE = "data/simulated-capacities.csv"
WEEKS = ["--set", "units.time=week", "--set", "units.distance=cm"]
NAMED = {"units": {"time": "week", "distance": "cm"}}
SWEPT = {**NAMED, "sweep.landscape.capacity": [50, 100]}
SWEEP = [*WEEKS, "--set", "sweep.landscape.capacity=[50, 100]"]
WEEKLY = {"time_unit": "weeks", "distance_unit": "cm", "where": {"block": ["1"], "generation<=": ["3"]}}
READING = ["--time-unit", "weeks", "--distance-unit", "cm", "--where", "block=1", "--where", "generation<=3"]
ONE = {"workers": 1}

# Each verb's call, and the command that must write the same.
CASES = {
    "run": (lambda: pw.run("microcosm", settings=SWEPT, **ONE), ["microcosm", *SWEEP]),
    "counts": (lambda: pw.read_counts(TABLE, **WEEKLY), [TABLE, *READING]),
    "glmm": (lambda: pw.glmm(TABLE, **WEEKLY), [TABLE, *READING]),
    "compare": (
        lambda: pw.compare(
            "microcosm", TABLE, treatments={"large": {"growth.rate": 2}}, experiments=200, **WEEKLY, **ONE
        ),
        ["microcosm", TABLE, *READING, "--experiments", 200, "--set-for", "large:growth.rate=2"],
    ),
    "fit": (
        lambda: pw.fit(TABLE, "microcosm-constant", simulations=2000, **WEEKLY, **ONE),
        [TABLE, "microcosm-constant", *READING, "--simulations", 2000, "--workers", 1],
    ),
    "power": (
        lambda: pw.power("microcosm", settings=SWEPT, replicates=5, experiments=100, **ONE),
        ["microcosm", *SWEEP, "--replicates", 5, "--experiments", 100],
    ),
    "diffusion": (lambda: pw.front_diffusion("capacity-null", settings=SWEPT, **ONE), ["capacity-null", *SWEEP]),
    "regimes": (lambda: pw.front_regimes("locking", settings=NAMED), ["locking", *WEEKS]),
    "theory": (lambda: pw.theory("capacity-null", settings=NAMED, **ONE), ["capacity-null", *WEEKS]),
    "diversity": (
        lambda: pw.diversity("diversity-loss", settings={**NAMED, "replicates": 40}, **ONE),
        ["diversity-loss", *WEEKS, "--set", "replicates=40"],
    ),
}


@pytest.fixture
def drawn(monkeypatch):
    """Reports leave an empty file for each figure, and the figures here, without the cost of painting them."""
    figures = {}

    def figure(page, name, figure, caption):
        figures[name] = page.figures[name] = figure
        page._parts.append({"kind": "figure", "name": name})
        if page._folder:
            (page._folder / name).touch()

    monkeypatch.setattr(Page, "figure", figure)
    return figures


def words_of(figure):
    return " | ".join(text.get_text() for text in figure.findobj(Text))


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.long] * (name == "fit")) for name in CASES])
def test_a_result_shows_itself_and_saves_what_its_command_writes(name, examples, patchwave, drawn, tmp_path):
    call, words = CASES[name]
    result = call()
    assert len(repr(result)) < 160 and "\n" not in repr(result) and "<table" in result._repr_html_()
    assert result[result.table.columns[0]].equals(result.table.iloc[:, 0])
    saved, done = result.save("saved"), patchwave(name, *words, "-o", "written")
    assert done.returncode == 0, done.stderr
    assert name == "counts" or str(result) in done.stdout
    ours, theirs = (json.loads((folder / "manifest.json").read_text()) for folder in (saved, tmp_path / "written"))
    assert ours == theirs
    for file in set(files := ours["files"]) - {"report.html"}:
        assert (saved / file).read_bytes() == (tmp_path / "written" / file).read_bytes(), file
    assert "report.html" in files and set(result.figures) == set(drawn)
    assert result.plot() is drawn[result.figures[0]]
    for figure in drawn.values():
        assert figure.get_figwidth() * 25.4 == pytest.approx(180)
        assert not re.search(r"generation|[a-z]\.[a-z]|patches per|patches²", words_of(figure)), words_of(figure)
    assert any("week" in words_of(figure) for figure in drawn.values())


def test_a_figure_is_fit_for_a_journal_whenever_it_is_saved(examples, tmp_path):
    result = pw.glmm(pd.read_csv(TABLE), where="generation<=4")
    figure = result.plot("speeds", width="single")
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    figure.savefig(svg := io.StringIO(), format="svg")
    assert b"/Type3" not in pdf.getvalue() and b"/FontFile2" in pdf.getvalue() and ">treatment</text>" in svg.getvalue()
    assert figure.get_figwidth() * 25.4 == pytest.approx(85) and figure.axes[0].get_xlim()[0] <= 0
    assert figure._repr_png_().startswith(b"\x89PNG") and "95%" in words_of(figure)
    picture = Image.open(result.save("out") / "figures/speeds.png")
    assert round(picture.info["dpi"][0]) == 300 and picture.width == pytest.approx(180 / 25.4 * 300, abs=1)
    assert b"/Type3" not in (tmp_path / "out/figures/speeds.pdf").read_bytes()
    with pytest.raises(pw.InputError, match="Did you mean speeds"):
        result.plot("speed")
    with pytest.raises(pw.InputError, match="millimetres"):
        result.plot(width="wide")


def test_other_results_are_kept_and_python_is_told_its_own_word(examples, drawn):
    table = pd.read_csv(TABLE)
    pw.read_counts(table).save("out")
    pw.read_counts(table.copy(), output="out")
    table.loc[3, "P6"] += 1
    with pytest.raises(pw.InputError, match="other results") as refusal:
        pw.read_counts(table, output="out")
    assert "force=True" in str(refusal.value) and "--" not in str(refusal.value)
    few, more = (pw.run("microcosm", settings={"replicates": count}, **ONE) for count in (5, 9))
    with pytest.raises(pw.InputError, match="other results"):
        few.save("out")
    few.save("run"), more.save("run")
    with pytest.raises(pw.InputError, match="more replicates"):
        few.save("run")
    assert pw.open_run("run").fronts.equals(more.fronts)


def test_doubts_are_warnings_at_the_users_line_and_labels_stay_text(examples):
    table = pd.read_csv(TABLE).query("block == 1").replace({"treatment": {"small": "<b>"}})
    with pytest.warns(pw.Doubt, match="dispersion") as told:
        result = pw.glmm(table)
    assert {one.filename for one in told if one.category is pw.Doubt} == {__file__}
    assert "dispersion" in result._repr_html_() and "<td><b>" not in result._repr_html_() and "warning" in repr(result)


def test_patch_is_also_the_readers_name_for_a_column(examples):
    table = pd.read_csv("data/simulated-microcosm.csv").rename(columns={"patch": "Rohr"})
    assert "disagrees" not in set(pw.compare("microcosm", table, patch="Rohr", experiments=200, **ONE)["verdict"])


@pytest.mark.parametrize(
    ("column", "times", "options", "axis"),
    [
        ("week", 1, {}, "time (weeks)"),
        ("time", 1, {}, "time (units of time)"),
        ("time", 1, {"time_unit": "h"}, "time (h)"),
        ("day", 7, {"settings": {"census.interval": 7}}, "time (steps of 7 days)"),
        ("day", 7, {"settings": {"census.interval": 7, "units.time": "week"}}, "time (weeks)"),
        ("day", 1, {"settings": {"units.time": "week"}}, "time (days)"),
    ],
)
def test_a_tables_times_keep_their_unit(column, times, options, axis, examples, drawn):
    table = pd.read_csv(TABLE).query("block == 1 and generation <= 3")
    table[column] = times * table.pop("generation")
    result = pw.compare("microcosm", table, experiments=200, **options, **ONE)
    assert axis in words_of(result.plot()) and "disagrees" in str(result) and "generation" not in str(result)


@pytest.mark.parametrize("stored", [False, True])
def test_a_runs_own_tables_keep_their_units_and_their_measure(stored, tmp_path):
    keys = {**NAMED, "landscape.spacing": 5, "replicates": 20, "record": "counts"}
    run = pw.run("microcosm", settings=keys, output=tmp_path, report=False, **ONE)
    fronts, counts = (tmp_path / f"{name}.parquet" if stored else getattr(run, name) for name in ("fronts", "counts"))
    assert "cm² per week" in str(pw.front_diffusion(fronts)) and "patches² per week" in str(pw.front_diffusion(counts))
    assert pw.read_counts(fronts).measures == ("colonized",) and pw.read_counts(run).of_counts
    assert "disagrees" not in set(pw.compare(run, fronts, experiments=200, **ONE)["verdict"])
    summed = pw.run("microcosm", settings={"front.measure": "biomass", "replicates": 3}, **ONE)
    assert "measured its fronts by biomass" in pw.read_counts(summed).warnings[-1]


def test_a_figure_of_one_sweep_point_names_it(drawn):
    run = pw.run("microcosm", settings={"replicates": 3, "sweep.growth.rate": [1.5, 2, 3]}, **ONE)
    assert all("growth rate: 2" in words_of(run.plot(name)) for name in ("paths", "space-time"))


def test_dates_cannot_be_renamed(examples):
    table = pd.read_csv(TABLE)
    table["date"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * table.pop("generation"), "D")
    with pytest.raises(pw.InputError, match="are read as days"):
        pw.read_counts(table, time_unit="week")


def test_every_key_has_words():
    for key in dotted_keys(pw.Scenario):
        assert not re.search(r"[._{}]", key_label(key)), key
    assert (
        key_label("landscape.capacity (large)", pw.load("microcosm"))
        == "carrying capacity in large (individuals per patch)"
    )
    assert (
        point_label({"dispersal.propensity": {"kind": "saturating", "half": 500}})
        == "chance of leaving: saturating (half 500)"
    )


def test_whole_patches_leave_no_sawtooth_in_the_lead():
    """Every front has one and the same speed, and they differ only in when they tick over."""
    positions = np.floor(0.23 * np.arange(101) + np.linspace(0, 0.5, 5)[:, None])[:, None]
    lead = front_paths(pw.load("capacity-null", {"generations": 100}), positions, {}).axes[1]
    assert max(np.ptp(line.get_ydata()) for line in lead.lines) < 0.1 < np.ptp(positions[0] - positions.mean(axis=0))


def test_one_replicate_is_a_result_too(drawn, tmp_path):
    one = pw.follow("microcosm")
    assert one.figures == ["space-time", "paths"] and f"{one.speed:.4g}" in repr(one)
    assert pd.read_csv(one.save(tmp_path) / "path.csv")["position"].tolist() == one.path.tolist()
