"""Each kind of report, on a phone's screen: the answer first, nothing cut off, and words over the tables."""

import math
import re
from itertools import product
from pathlib import Path

import pandas as pd
import pytest

import patchwave as pw
from abm.flags import as_called
from analysis.plots.style import panels
from experiments import reproduce
from experiments.papers import shaw
from experiments.reports.leads import Lead, over_rows
from experiments.reports.page import Page

pytestmark = pytest.mark.filterwarnings("ignore::patchwave.Doubt")
TABLE, OLD_FIT = "data/simulated-capacities.csv", Path(__file__).parent.parent / "stored/format-1-fit"
FEW = {"where": {"block": ["1"], "generation<=": ["3"]}, "time_unit": "week", "distance_unit": "cm"}
SWEPT = {"units": {"time": "week", "distance": "cm"}, "sweep.landscape.capacity": [50, 100, 200]}
ONE = {"workers": 1, "output": "out"}
LONG = "a_label_that_is_far_too_long_for_a_phone_and_has_no_space_in_it_at_all"
PAIRS = pd.DataFrame({"parents": [2, 5, 10, 20, 40, 80] * 3, "young": [5, 13, 19, 34, 51, 60, 6, 10, 24] * 2})
DYING = pd.DataFrame({"replicate": [1] * 3 + [2] * 3, "generation": [0, 1, 2] * 2, "P1": [9, 9, 9, 9, 1, 0]})
DYING = DYING.assign(P2=[0, 5, 8, 0, 0, 0], P3=[0, 0, 3, 0, 0, 0], P4=0)
JUMP = {"generations": 40, "start": {"kind": "block", "density": 5, "half_width": 20}, "front.threshold": 0.1}
PINNED = {
    "growth": {"kind": "ricker", "rate": 1, "threshold": 40},
    "dispersal.propensity": 0.5,
    "competition.kind": "none",
}
WALLED = pd.DataFrame(
    [
        (name, replicate, generation, patch, 9 * (patch <= (speed - 0.03 * replicate) * generation))
        for name, speed in (("fast", 1.2), ("slow", 0.7))
        for replicate, generation, patch in product(range(8), range(13), range(6))
    ],
    columns=["treatment", "replicate", "generation", "patch", "count"],
)
SPEED = r"[\d.]+ cm per week"

# How each is made, what its answer says, and whether that can be quoted.
KINDS = {
    "run": (lambda: pw.run("microcosm", settings=SWEPT, **ONE), f"mean speed runs from .* to {SPEED}", "ok|rough"),
    "run of one point": (lambda: pw.run("locking", **ONE), r"speed is 0\.\d+ patches per generation\.$", "ok"),
    "run that jumps": (lambda: pw.run("capacity-null", settings=JUMP, **ONE), "From generation 0 to 40", "rough"),
    "run at a wall": (
        lambda: pw.run("capacity-null", settings={"landscape.patches": 15}, **ONE),
        "no speed, since the landscape's end",
        "unsupported",
    ),
    "run that is pinned": (lambda: pw.run("capacity-null", settings=PINNED, **ONE), r"speed is 0\.00\d", "rough"),
    "run of one replicate": (lambda: pw.run("capacity-null", settings={"replicates": 1}, **ONE), "speed is", "rough"),
    "counts at a wall": (lambda: pw.read_counts(WALLED, output="out"), "reaches 5 patches", "rough"),
    "glmm at a wall": (lambda: pw.glmm(WALLED, output="out"), "slow (is|was) faster", "unsupported"),
    "glmm with asides": (lambda: pw.glmm(TABLE, output="out"), "large is faster", "ok"),
    "predict that dies": (
        lambda: pw.predict(OLD_FIT, settings={"protocol.harvest": 0.95}, **ONE),
        "[Nn]o settled speed",
        "unsupported",
    ),
    "only an analogy": (lambda: pw.theory("capacity-crowding", simulate=False, **ONE), "No formula", "unsupported"),
    "counts that die": (
        lambda: pw.read_counts(DYING, output="out"),
        "that survived, of 2.* 2 patches",
        "ok",
    ),
    "run that dies": (lambda: pw.run("microcosm", settings={"growth.rate": 0}, **ONE), "died out", "unsupported"),
    "run on a map": (lambda: pw.run("island", settings={"replicates": 2}, **ONE), r"reached [\d,]+ patches", "rough"),
    "follow": (lambda: pw.follow("microcosm", output="out"), "front moves", "rough"),
    "counts": (
        lambda: pw.read_counts(pd.read_csv(TABLE).replace({"large": LONG}), output="out", **FEW),
        f"cm by week 3 in treatment {LONG}",
        "ok",
    ),
    "glmm": (lambda: pw.glmm(TABLE, output="out", **FEW), f"faster than .* by {SPEED}", "ok|rough"),
    "compare": (
        lambda: pw.compare("microcosm", TABLE, experiments=200, **FEW, **ONE),
        r"disagrees with the counts in \d+ of",
        "ok|rough",
    ),
    "fit": (
        lambda: pw.fit(TABLE, "microcosm-constant", vary="growth.rate", simulations=2000, **FEW, **ONE),
        f"In treatment .* front moves {SPEED}",
        "rough",
    ),
    "fit of pairs": (
        lambda: pw.fit(PAIRS, before="parents", after="young", without=["sexes", "allee"], simulations=2000, **ONE),
        "The model to report is",
        "ok|rough",
    ),
    "predict": (lambda: pw.predict(OLD_FIT, times={"growth.rate": 0.8}, **ONE), "the speed changes by -", "rough"),
    "explain": (
        lambda: pw.explain(
            "microcosm", settings={"growth.noise": "negative-binomial", "growth.shape": 5}, seed=1, **ONE
        ),
        "speed depends most on",
        "ok|rough",
    ),
    "power": (
        lambda: pw.power("microcosm", settings={"sweep.growth.rate": [1.5, 3]}, replicates=8, experiments=100, **ONE),
        "a power of 80%",
        "ok|rough",
    ),
    "diffusion": (lambda: pw.front_diffusion("capacity-null", settings=SWEPT, **ONE), "Df runs .* cm²", "ok|rough"),
    "no diffusion": (lambda: pw.front_diffusion(TABLE, output="out"), "no Df", "unsupported"),
    "regimes": (lambda: pw.front_regimes("locking", **ONE), "front is locked", "ok"),
    "theory": (
        lambda: pw.theory("capacity-null", settings=SWEPT, **ONE),
        f"the speed is {SPEED} .linear spreading speed..$",
        "ok|rough",
    ),
    "diversity": (lambda: pw.diversity("diversity-loss", **ONE), "loss of heterozygosity", "ok|rough"),
    "reproduce": (lambda: reproduce("shaw", **ONE), r"\d+ of \d+ claims of Shaw", "ok|rough"),
}
LAYOUT = """() => {
    const width = document.documentElement.clientWidth, all = one => [...document.querySelectorAll(one)];
    all('details').forEach(one => one.open = true);
    const sticksOut = one => one.getBoundingClientRect().right > width || one.scrollWidth > one.clientWidth + 1;
    return {
        order: [...document.body.children].map(one => one.id || one.className ||
            (one.querySelector('img') ? 'picture' : one.tagName == 'H2' ? one.textContent : one.tagName)),
        cut: all('html, body *').filter(one => one.src || !one.closest('.scrolls'))
            .filter(one => one.clientWidth && sticksOut(one)).map(one => one.outerHTML.slice(0, 80)),
        scrolling: all('table').map(one => getComputedStyle(one.parentElement).overflowX),
        headers: all('th').map(one => [one.title, one.textContent]),
    };
}"""


def faults_of(tab):
    found = tab.evaluate(LAYOUT)
    order, faults = " ".join(found["order"]), found["cut"]
    parts = r"(?!Warnings|warning|Settings|DETAILS)\S+"
    if not re.fullmatch(
        rf"H1 answer quoting( picture)?( Warnings( warning)+)?( {parts})*( Settings( DETAILS)+)?", order
    ) or ("picture" in order and found["order"][3] != "picture"):
        faults.append(order)
    faults += ["a table does not scroll"] * bool(set(found["scrolling"]) - {"auto"})
    for name, header in found["headers"]:
        measured = re.fullmatch(r"(\w+_)?(speed|diffusion|sd|loss|furthest|observed|simulated)(_sd|_se)?", name)
        if re.search(r"_|[a-z]\.[a-z]", header) or (measured and "(" not in header):
            faults.append(header)
    return faults


@pytest.fixture
def phone(browser, examples, tmp_path, monkeypatch):
    from analysis.plots.paper import _SAVING

    monkeypatch.setitem(_SAVING, "savefig.dpi", 70)  # still wider than the screen
    for name, value in {"whatif._EFFORT": 0.05, "whatif._DRAWS": 20, "explanation._EFFORTS": (0.05, 0.05)}.items():
        monkeypatch.setattr(f"analysis.uses.{name}", value)

    monkeypatch.setattr(shaw, "PARTS", shaw.PARTS[2:3])

    def opened():
        tab = browser.new_page(viewport={"width": 390, "height": 800})
        tab.goto((tmp_path / "out/report.html").as_uri())
        return tab

    return opened


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_a_report_leads_with_its_answer_and_fits_a_phone(kind, phone):
    make, answer, status = KINDS[kind]
    result = make()
    tab = phone()
    assert re.search(answer, tab.inner_text("#answer"))
    assert re.fullmatch(status, tab.get_attribute("#quoting", "class"))
    assert not faults_of(tab)
    assert set(getattr(result, "warnings", ())) <= set(map(as_called, tab.locator(".warning").all_text_contents()))


@pytest.mark.long
def test_a_tap_enlarges_a_figure_within_itself(phone):
    KINDS["run of one point"][0]()
    (picture := (tab := phone()).locator("img").first).click()
    assert picture.bounding_box()["width"] > 700 and tab.evaluate("document.documentElement.scrollWidth") == 390
    tab.click("#answer")
    assert picture.bounding_box()["width"] < 390


@pytest.mark.long
def test_the_faults_that_are_looked_for_would_be_seen(phone, tmp_path):
    (tmp_path / "out").mkdir()
    page = Page("", tmp_path / "out")
    page.text(LONG)
    page.table(pd.DataFrame({"unknown_column": [1], "observed": [2]}))
    page.warnings("A doubt.")
    page.save(Lead("An answer.", ""))
    tab = phone()
    assert faults_of(tab) == ["unknown_column", "observed"] and tab.get_attribute("#quoting", "class") == "rough"
    tab.evaluate("document.body.append(document.querySelector('.warning'))")
    assert len(faults_of(tab)) == 3
    tab.add_style_tag(content="body { overflow-wrap: normal } .scrolls { overflow-x: hidden }")
    assert {f"<p>{LONG}</p>", "a table does not scroll"} <= set(faults_of(tab))


def test_the_main_figure_is_the_first_that_is_named_and_there():
    page = Page("", None, main=("absent", "second"))
    for name in ("first", "second", "third"):
        page.figure(name, panels()[0], "")
    assert list(page.save(Lead("", "")).figures) == ["second", "first", "third"]


def test_an_answer_gives_the_ends_of_a_sweep_and_counts_what_it_lacks():
    table = pd.DataFrame({"growth.rate": [1, 2, 3], "speed": [math.nan, 0.91234, 0.5]})
    table = table.assign(speed_low=table["speed"] - 0.001, speed_high=table["speed"] + 0.001)
    assert over_rows(table, ["growth.rate"], "speed", "It", "cm") == (
        "It runs from 0.5 to 0.9123 cm. It is least at “growth rate: 3”, and greatest at “growth rate: 2”. "
        "There is none in 1 of the 3 rows."
    )
    assert over_rows(table[1:2], [], "speed", "It", "cm") == "It is 0.9123 cm (95%: 0.9113 to 0.9133)."
    assert not over_rows(table[:1], [], "speed", "It", "cm")
