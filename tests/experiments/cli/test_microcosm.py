"""The commands that take a table, and the examples in their pages."""

import json
import shutil

import pandas as pd
import pytest

from experiments import load


def test_the_walkthrough_recovers_what_made_the_example(follow_page, tmp_path):
    done, _ = follow_page("docs/walkthrough.md")
    results = tmp_path / "results"
    assert list(pd.read_csv(results / "counts/fronts.csv")) == [
        *("treatment", "block", "replicate", "side", "generation", "colonized", "furthest")
    ]
    test = json.loads((results / "glmm/glmm.json").read_text(encoding="utf-8"))
    assert test["permutation_p"] < 0.01 and test["delta_aic"] == test["null"]["aic"] - test["alternative"]["aic"]
    assert pd.read_csv(results / "fit/models.csv", index_col=0)["probability"]["microcosm-saturating"] > 0.95
    fitted = pd.read_csv(results / "fit/posterior.csv").query("scenario == 'microcosm-saturating'")
    assert fitted["weight"] @ fitted["growth.rate"] == pytest.approx(1.9, rel=0.05)
    assert fitted["weight"] @ fitted["dispersal.propensity.half"] == pytest.approx(2500, rel=0.15)
    assert "disagrees" not in set(pd.read_csv(results / "compare/verdicts.csv")["verdict"])
    assert "Next: patchwave compare results/fit/fitted.toml data/simulated-capacities.csv\n" in done[2].stdout
    assert load(results / "fit/fitted.toml").treatments == {"large": {"landscape.capacity": 400}}
    assert list(pd.read_csv(results / "fit/predictions.csv")["quantity"]) == ["speed", "diffusion"] * 2
    assert pd.read_csv(results / "power/power.csv")["power"].max() > 0.8
    assert len(list(results.glob("*/report.html"))) == 5


def test_the_examples_own_model_agrees_with_it(follow_page, tmp_path):
    (done,), _ = follow_page("data/README.md")
    assert "Missing censuses: 1" in done.stdout and "disagrees" not in done.stdout
    columns = ["treatment", "generation", "observed", "simulated", "simulated_low", "simulated_high", "meanfield"]
    assert list(pd.read_csv(tmp_path / "results/compare-simulated-microcosm/compare.csv")) == columns


def test_the_pages_python_reads_the_example(follow_page):
    _, names = follow_page("docs/counts.md", skip=["data-counts.csv", "Trichogramma"])
    assert set(names["table"]["treatment"]) == {"large"}


def test_the_pages_lines_read_the_real_counts(follow_page, shared, tmp_path):
    for path in (shared / "counts").glob("*/*.csv"):
        shutil.copy(path, tmp_path)
    _, names = follow_page("docs/counts.md")
    last = names["seen"].fronts.query("generation == 13").groupby("treatment", observed=True)["furthest"]
    assert last.agg(["mean", "var"]).round(2).to_numpy().tolist() == [[12.50, 7.18], [12.42, 5.17]]


def test_labels_stay_text(patchwave, root, tmp_path):
    labels = {"small": "=1+1", "large": r"<b>$\bad$</b>"}
    table = pd.read_csv(root / "data/simulated-capacities.csv").query("block == 1 and generation < 4")
    table.replace({"treatment": labels}).to_csv(tmp_path / "odd.csv", index=False)
    comparing = ["compare", "--experiments", 200, "microcosm"]
    for words, file in ((["counts"], "fronts"), (["glmm"], "speeds"), (comparing, "compare")):
        assert patchwave(*words, "odd.csv", "-o", file).returncode == 0
        assert set(pd.read_csv(tmp_path / file / f"{file}.csv")["treatment"]) == {"'=1+1", labels["large"]}
        page = (tmp_path / file / "report.html").read_text(encoding="utf-8")
        assert "&lt;b&gt;" in page and "<b>" not in page


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("counts absent.csv", "absent.csv: it cannot be read"),
        ("counts data/simulated-microcosm.csv --where block", "write COLUMN=VALUE"),
        ("glmm data/simulated-microcosm.csv", "it has one treatment"),
        ("compare microcosm data/simulated-microcosm.csv --set-for growth.rate=2", "write TREATMENT:KEY=VALUE"),
        ("fit data/simulated-microcosm.csv microcosm microcosm", "the same name"),
        ("power microcosm --set-for a:growth.rate=2 --replicates few", "whole numbers"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(words, message, patchwave, examples, tmp_path):
    done = patchwave(*words.split(), "-o", "out")
    assert done.returncode == 2 and message in done.stderr and not (tmp_path / "out").exists()
