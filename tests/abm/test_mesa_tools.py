"""Mesa's own tools on our model, and a subclass of the patch with parameters."""

import pickle

import mesa
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import patchwave as pw

pytestmark = pytest.mark.filterwarnings("ignore::patchwave.Doubt", "ignore:.*iterations")
CLOSED = {"generations": 1, "dispersal.propensity": 0, "growth.rate": 2, "landscape.patches": 3}


class Stormy(pw.Patch):
    loss = 0.0
    storms = 1

    def compete(self):
        super().compete()
        for _ in range(self.storms):
            self.counts = [self.rng.binomial(count, 1 - self.loss) for count in self.counts]


@pytest.mark.parametrize("scenario", ["microcosm", pw.load("microcosm")], ids=["name", "object"])
def test_batch_run_sweeps_keys_and_reports_the_last_generation(scenario):
    keys = {"scenario": scenario, **CLOSED, "growth.rate": [1, 3]}
    rows = pd.DataFrame(mesa.batch_run(pw.Expansion, keys, iterations=40, display_progress=False))
    assert set(rows["generation"]) == set(rows["Step"]) == {1} and set(rows["front_right"]) == {0}
    assert rows.groupby("growth.rate")["population"].mean().tolist() == approx([50, 150], abs=4.5 * (150 / 40) ** 0.5)


def test_the_models_collector_fills_itself_and_a_users_own_is_left_alone():
    model = pw.Expansion("microcosm", rng=1)
    model.run_model()
    rows = model.datacollector.get_model_vars_dataframe()
    assert list(rows["generation"]) == list(range(11)) and rows["front_left"].iloc[-1] == model.fronts()["left"]
    assert pickle.loads(pickle.dumps(model.datacollector)).model_vars == model.datacollector.model_vars
    model = pw.Expansion("microcosm", rng=1)
    model.datacollector = mesa.DataCollector({"all": "population"}, {"x": "x", "total": "total"})
    model.step()
    model.datacollector.collect(model)
    assert model.datacollector.model_vars["all"] == [rows["population"][1]]
    assert model.datacollector.get_agent_vars_dataframe()["total"].sum() == rows["population"][1]


@pytest.mark.parametrize(("name", "size"), [("microcosm", (11, 1)), ("island", (61, 41)), ("capacity-null", (301, 1))])
def test_the_grid_follows_the_patches_and_changes_nothing(name, size):
    watched, alone = pw.Expansion(name, rng=1), pw.Expansion(name, rng=1)
    grid = watched.grid
    for _ in range(3):
        watched.step(), alone.step()
    assert tuple(grid.dimensions) == size and len(grid.agents) == len(watched.patches)
    assert grid.count.data.sum() == watched.population == alone.population
    assert grid[grid.origin].agents == [watched.patches[0, 0]]


def test_mesas_page_draws_steps_and_resets_the_model():
    solara = pytest.importorskip("solara")
    import ipyvuetify
    from mesa.visualization import Slider, SolaraViz, SpaceRenderer, make_plot_component, make_space_component
    from mesa.visualization.components import AgentPortrayalStyle, PropertyLayerStyle

    def patch(one):
        return AgentPortrayalStyle(size=one.total + 1)

    model = solara.reactive(pw.Expansion("microcosm"))
    renderer = SpaceRenderer(model.value, backend="matplotlib")
    renderer.render(agent_portrayal=patch, propertylayer_portrayal=lambda _: PropertyLayerStyle(colormap="viridis"))
    keys = {"scenario": pw.load("microcosm"), "growth.rate": Slider("growth rate", 2.5, 1, 4, 0.1)}
    page = SolaraViz(
        model, renderer, [make_space_component(patch), make_plot_component("population")], model_params=keys
    )
    _, shown = solara.render(solara.AppLayout(children=[page]), handle_error=False)
    try:
        shown.find(ipyvuetify.Btn, children=["Step"]).widget.click()
        assert model.value.generation == 1
        shown.find(ipyvuetify.Btn, children=["Reset"]).widget.click()
        assert (model.value.generation, model.value.scenario.growth.rate) == (0, 2.5)
    finally:
        shown.close()


def test_a_subclasss_parameters_are_swept_and_stored(tmp_path):
    keys = {**CLOSED, "replicates": 100, "record": "counts", "patch.parameters.storms": 2}
    run = pw.run("microcosm", patch=Stormy, settings=keys | {"sweep.patch.parameters.loss": [0, 0.5]}, workers=1)
    sizes = run.counts.query("generation == 1 and patch == 0").groupby("patch.parameters.loss")["count"].mean()
    assert sizes.tolist() == approx([100, 25], abs=4.5)
    stored = pw.open_run(run.save(tmp_path))
    assert stored.summary.equals(run.summary) and stored.figures == ["speed", "paths"]
    with pytest.raises(pw.InputError, match="needs Stormy, which a file cannot hold"):
        pw.run(stored.scenario, workers=1)


@pytest.mark.long
@pytest.mark.newest
def test_a_subclass_is_fitted_and_compared():
    keys = {**CLOSED, "dispersal.propensity": 0.5, "replicates": 3, "record": "counts", "front.threshold": 0}
    table = pw.run("microcosm", patch=Stormy, settings=keys | {"patch.parameters.loss": 0.4}, workers=1).counts
    prior = {"prior.patch.parameters.loss": {"kind": "uniform", "low": 0, "high": 0.9}}
    result = pw.fit(table, pw.load("microcosm", keys | prior), patch=Stormy, simulations=2000, workers=1)
    median, low, high = result.estimates.loc[0, ["median", "low", "high"]]
    assert high - low < 0.3 and median == approx(0.4, abs=4.5 * (high - low) / 4)
    assert "loglik" not in result.models  # It would be the plain model's.
    long = {"landscape.patches": "open", "start": {"kind": "source"}, "generations": 100, "front.burn_in": 40}
    long |= {"replicates": 12, "record": "speeds", "front.measure": "furthest"}
    stormy, calm = (
        pw.run("microcosm", patch=Stormy, settings=keys | long | {"patch.parameters.loss": loss}, workers=1).summary
        for loss in (0.4, 0)
    )
    speed = result.predictions.iloc[0]
    assert speed["low"] < stormy["speed"].item() < speed["high"] < calm["speed"].item()
    assert result.predictions["median"].notna().all()
    fitted, plain = (
        pw.compare(one, table, experiments=200, workers=1) for one in (result.scenario, pw.load("microcosm", keys))
    )
    assert "disagrees" in set(plain["verdict"]) - set(fitted["verdict"]) and np.isnan(fitted.fronts["meanfield"]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pw.load("microcosm", {"patch.parameters.los": 1}, patch=Stormy), "Did you mean loss"),
        (lambda: pw.load("microcosm", {"patch.parameters.loss": "much"}, patch=Stormy), "must be a number"),
        (lambda: pw.load("microcosm", {"engine": "meanfield"}, patch=Stormy), 'needs engine = "mesa"'),
        (lambda: pw.load("microcosm", patch=dict), "must be a subclass of Patch"),
        (lambda: pw.run("microcosm", settings={"patch.parameters.loss": 1}), "give it as patch="),
        (lambda: pw.front_regimes(pw.load("microcosm", patch=Stormy)), "mean field"),
        (lambda: pw.diversity(pw.load("microcosm", patch=Stormy)), "cannot run a subclass"),
        (lambda: pw.Expansion("microcosm", growth_rate=2), "growth_rate is not a key"),
    ],
)
def test_a_subclass_is_never_ignored(call, message):
    with pytest.raises(pw.InputError, match=message):
        call()


def test_a_model_says_which_point_of_a_sweep_it_is():
    with pytest.warns(pw.Doubt, match="growth.rate = 2"):
        pw.Expansion("microcosm", settings={"sweep.growth.rate": [2, 3]})


def test_no_formula_claims_to_know_a_subclass():
    assert not pw.theory(pw.load("capacity-null", patch=Stormy), simulate=False)["applies"].any()
