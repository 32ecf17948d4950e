"""The manual's examples run, and find what it says."""

import json
import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

import patchwave as pw
from analysis.fronts.settled import settled_front

pytestmark = pytest.mark.filterwarnings("ignore::patchwave.Doubt", "ignore:.*iterations")
GUIDES = ["cluster", "counts", "evolution", "figures", "habitat", "mesa", "organisms", "own-rule", "r"]
GUIDES += ["competitor", "ages", "trait", "evolving-fronts"]
PAGES = [*(f"guides/{name}" for name in GUIDES), "methods/ide", "methods/models", "reference/library"]


@pytest.fixture
def few_cores(monkeypatch):
    """One for each kind of growth. test_family.py races all that a user's search would."""
    monkeypatch.setattr("analysis.inference.family.search._CORES", 3)


@pytest.mark.long
def test_the_notebook_runs_shows_its_results_and_ends_near_the_truth(root, tmp_path):
    notebook = nbformat.read(root / "docs/tutorial.ipynb", 4)
    for cell in notebook.cells:
        cell.source = cell.source.replace("fit(counts,", "fit(counts, simulations=2000, workers=1,")
        cell.source = cell.source.replace("0.33})", "0.33}, workers=1)").replace("n(result)", "n(result, workers=1)")
        cell.source = cell.source.replace("seed=1)\ncheck", "seed=1, experiments=200)\ncheck")
    quick = "from analysis.uses import explanation as e, whatif as w\n"
    quick += "w._DRAWS, w._EFFORT, e._DRAWS, e._EFFORTS = 12, 0.05, 6, (0.1, 0.1)"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(quick))
    notebook.cells.append(nbformat.v4.new_code_cell("truth.table.to_csv('truth.csv')"))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    pages = " ".join(one.get("text/html", "") for one in shown)
    assert sum("image/png" in one for one in shown) == 4 and (tmp_path / "forecast.pdf").exists()
    assert "</progress> Fitting: done" in pages and "Pushed" in pages and "disagrees" not in pages
    assert "the speed changes by -0.1" in pages and (tmp_path / "results/wasps/methods.md").exists()
    truth = pd.read_csv(tmp_path / "truth.csv").iloc[0]
    for row in pd.read_csv(tmp_path / "results/wasps/predictions.csv").itertuples():
        error = (row.high - row.low + truth[f"{row.quantity}_high"] - truth[f"{row.quantity}_low"]) / 4
        assert row.median == pytest.approx(truth[row.quantity], abs=4.5 * error) and error < 0.25 * row.median


@pytest.mark.long
@pytest.mark.parametrize("page", [pytest.param(one, marks=[pytest.mark.newest] * ("own-rule" in one)) for one in PAGES])
def test_the_examples_run(follow_page, page):
    follow_page(f"docs/{page}.md")


@pytest.mark.long
def test_the_readme_runs(follow_page):
    """Its fit is the first command of the guide to short experiments."""
    follow_page("README.md", skip=["patchwave fit"])


@pytest.mark.long
@pytest.mark.newest
def test_short_experiments(follow_page, few_cores):
    done, _ = follow_page("docs/guides/short-experiment.md")
    assert pw.load("results/model/fitted.toml").dispersal.responds and "disagrees" not in done[2].stdout
    assert pd.read_csv("results/capacities/differences.csv")["difference"][0] == pytest.approx(-200, abs=15)


@pytest.mark.long
@pytest.mark.newest
def test_assays_give_the_organism_that_made_them(follow_page):
    done, _ = follow_page("docs/guides/assays.md")
    assert "rests on assays alone" in done[1].stdout and "clash," not in done[2].stdout
    for folder in ("assays", "together"):
        fitted = pw.load(f"results/{folder}/fitted.toml")
        assert (fitted.growth.rate, fitted.capacity) == pytest.approx((1, 120), rel=0.2)
        assert (pd.read_csv(f"results/{folder}/tables.csv")[["fit_p", "agreement_p"]] > 0.01).all(axis=None)


@pytest.mark.long
@pytest.mark.newest
def test_the_rounds_do_not_stray_on_the_few_summaries_of_assays(root, manual, examples):
    """A small search has too few draws to stray, so this one is larger. The true rate is 1."""
    files = manual.files_of((root / "docs/guides/assays.md").read_text(encoding="utf-8"))
    Path("assays.toml").write_text(files["assays.toml"], encoding="utf-8")
    told = {"with_": ["ricker", "random-walk"], "without": "crowded-dispersal"}
    result = pw.fit("assays.toml", simulations=8000, seed=1, workers=1, **told)
    assert result.scenario.growth.rate == pytest.approx(1, rel=0.2) and result.predictions["low"][0] > 0.4


@pytest.mark.long
@pytest.mark.newest
def test_using_a_fit(follow_page, monkeypatch):
    """The truth is the bundled microcosm, run under the same harvest."""
    monkeypatch.setattr("analysis.uses.whatif._EFFORT", 0.05)
    monkeypatch.setattr("analysis.uses.explanation._DRAWS", 10)
    monkeypatch.setattr("analysis.uses.explanation._EFFORTS", (0.15, 0.15))
    follow_page("docs/guides/using-a-fit.md")
    plain, thinned = (settled_front(pw.load("microcosm", {"protocol.harvest": one}), (1, 2), 0.1) for one in (0, 0.33))
    change = pd.read_csv("results/harvest/changes.csv").iloc[0]
    assert change["low"] < thinned.speed - plain.speed < change["high"] < 0.8 * change["low"]
    assert pd.read_csv("results/beetles/sources.csv").set_index("source")["low"]["all"] > 0.2


def _holds(folder, truths):
    estimates, best = pd.read_csv(f"{folder}/estimates.csv"), pd.read_csv(f"{folder}/models.csv")["scenario"][0]
    rows = estimates[estimates["scenario"] == best].set_index("key")
    return all(abs(rows["median"][key] - true) < rows["high"][key] - rows["low"][key] for key, true in truths.items())


@pytest.mark.long
@pytest.mark.newest
def test_a_competitor_is_fitted(follow_page, few_cores):
    follow_page("docs/guides/fitting-a-competitor.md")
    assert _holds("results/invasion", {"competitor.crowds": 0.6, "competitor.crowded_by": 0.9})
    speeds = pd.read_csv("results/invasion/predictions.csv").query("quantity == 'speed'").set_index("treatment")
    assert 0 < speeds["high"]["resident"] < 0.7 * speeds["low"]["alone"]
    ensemble = pw.open_fit("results/invasion").ensemble
    assert len(ensemble.models) > 1  # and each knows which treatment had no competitor
    assert not any(ensemble.tables(row, "alone")["competitor"]["start"]["density"] for row in range(len(ensemble)))


@pytest.mark.long
@pytest.mark.newest
def test_evolution_is_found_and_gets_a_forecast_but_no_speed(follow_page, few_cores):
    done, _ = follow_page("docs/guides/fitting-evolution.md")
    assert "Does dispersal evolve? Yes" in done[1].stdout
    assert _holds("results/evolution", {"trait.sd": 0.7, "trait.heritability": 0.5})
    assert set(pd.read_csv("results/evolution/predictions.csv")["status"]) == {"unsupported"}
    last = pd.read_csv("results/evolution/forecast.csv").query("generation == 15").set_index("treatment")
    assert last["front"]["free"] > last["front_high"]["shuffled"]


@pytest.mark.long
def test_treatments(follow_page):
    follow_page("docs/guides/treatments.md")
    test = json.loads(Path("results/treatments/glmm.json").read_text(encoding="utf-8"))
    assert test["permutation_p"] < 0.01 and test["delta_aic"] == test["null"]["aic"] - test["alternative"]["aic"]


@pytest.mark.long
@pytest.mark.newest
def test_which_model_recovers_what_made_the_example(follow_page):
    done, _ = follow_page("docs/guides/which-model.md")
    assert pd.read_csv("results/rivals/models.csv", index_col=0)["probability"]["crowding"] > 0.95
    fitted = pd.read_csv("results/rivals/posterior.csv").query("scenario == 'crowding'")
    assert fitted["weight"] @ fitted["growth.rate"] == pytest.approx(1.9, rel=0.05)
    assert fitted["weight"] @ fitted["dispersal.propensity.half"] == pytest.approx(2500, rel=0.15)
    assert "disagrees" not in set(pd.read_csv("results/winner/verdicts.csv")["verdict"])
    assert "Next: patchwave compare results/rivals/fitted.toml data/simulated-capacities.csv\n" in done[1].stdout
    assert pw.load("results/rivals/fitted.toml").treatments == {"large": {"landscape.capacity": 400}}
    assert list(pd.read_csv("results/rivals/predictions.csv")["quantity"]) == ["speed", "diffusion"] * 2


@pytest.mark.long
def test_planning(follow_page):
    follow_page("docs/guides/planning.md")
    most = pd.read_csv("results/plan/power.csv").groupby("generations")["power"].max()
    assert most[5] < 0.2 and most[15] > 0.8


@pytest.mark.long
def test_simulating(follow_page):
    follow_page("docs/guides/simulating.md")
    constant, crowding = pd.read_csv("results/capacity/summary.csv")["speed"].to_numpy().reshape(5, 2).T
    assert crowding[4] > 2 * crowding[0] and constant[4] == pytest.approx(constant[0], rel=0.1)
    assert pd.read_parquet("results/again/fronts.parquet").equals(pd.read_parquet("results/first/fronts.parquet"))
    kinds = {"engine": "meanfield", "generations": 5000}
    kinds["sweep.dispersal.propensity"] = [0.25, {"kind": "saturating", "half": 500}]
    assert list(pw.front_regimes("wasps.toml", settings=kinds)["regime"]) == ["pulled", "pushed"]


@pytest.mark.long
def test_fronts(follow_page):
    follow_page("docs/guides/fronts.md")
    assert pd.read_csv("results/wander/diffusion.csv")["status"][0] == "ok"


def test_the_examples_own_model_agrees_with_it(follow_page, tmp_path):
    (done,), _ = follow_page("data/README.md")
    assert "Missing censuses: 1" in done.stdout and "disagrees" not in done.stdout
    columns = ["treatment", "generation", "observed", "simulated", "simulated_low", "simulated_high", "meanfield"]
    assert list(pd.read_csv(tmp_path / "results/compare-simulated-microcosm/compare.csv")) == columns


@pytest.mark.long
def test_the_references_lines_read_the_real_counts(follow_page, shared, tmp_path):
    for path in (shared / "counts").glob("*/*.csv"):
        shutil.copy(path, tmp_path)
    _, names = follow_page("docs/reference/tables.md")
    last = names["seen"].fronts.query("generation == 13").groupby("treatment", observed=True)["furthest"]
    assert last.agg(["mean", "var"]).round(2).to_numpy().tolist() == [[12.50, 7.18], [12.42, 5.17]]
