"""The commands that take a table."""

import pandas as pd
import pytest


def test_counts_writes_its_fronts(patchwave, examples):
    assert patchwave("counts", "data/simulated-capacities.csv", "-o", "out").returncode == 0
    assert list(pd.read_csv("out/fronts.csv")) == [
        *("treatment", "block", "replicate", "side", "generation", "colonized", "furthest")
    ]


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
