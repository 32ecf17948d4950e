"""The manual's worked example of a new stage, applied to a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

SCRIPT = """
import json
from abm import InputError
from analysis.engines import simulate
from analysis.meanfield import linear_spread
from experiments import load
from experiments.verbs.fit import fit
from experiments.verbs.run import run

closed = {"generations": 1, "start": {"kind": "release", "density": 40}, "dispersal.propensity": 0, "competition": {}}
scenario, found = load("capacity-null", {**closed, "growth.rate": 2, "storms.chance": 0.25}), {}
for engine, replicates in (("fast", 2000), ("mesa", 2000), ("meanfield", 1)):
    counts = simulate(scenario.at({"engine": engine}), range(replicates), (1, 2), "counts").counts.dense(0, 0)[:, 1]
    found[engine] = counts.mean(), (counts == 0).mean()
try:
    scenario.at({"engine": "ide"})
except InputError as error:
    found["refusals"] = str(error), linear_spread(scenario).reason
stormy = {"storms.chance": 0.2, "growth.rate": 2.5, "generations": 6, "replicates": 12, "record": "counts"}
stormy |= {"landscape": {"capacity": 60}, "start": {"kind": "release", "density": 30}, "front": {"threshold": 0}}
truth = load("microcosm-constant", stormy | {"prior": {}, "dispersal.propensity": 0.4, "seed": 1})
prior = {"prior.storms.chance": {"kind": "uniform", "low": 0, "high": 0.6}}
result = fit(run(truth, workers=1).counts, truth.with_settings(prior), simulations=2000, workers=1)
long = {"start": {"kind": "source"}, "generations": 400, "front": {"threshold": 0, "burn_in": 100}, "record": "speeds"}
found["chance"] = result.estimates.loc[0, ["low", "high"]].tolist()
found["speed"] = result.predictions.loc[0, ["low", "high"]].tolist()
runs = [run(truth, settings=long | {"storms.chance": chance}, workers=1) for chance in (0.2, 0)]
found["speeds"] = [one.summary["speed"].item() for one in runs]
print(json.dumps(found))
"""


@pytest.mark.long
@pytest.mark.newest
def test_the_storm_runs_on_every_engine_with_patches_and_is_fitted(root, tmp_path):
    for package in ("abm", "analysis", "experiments"):
        shutil.copytree(root / package, tmp_path / package)
    page = (root / "docs/adding-a-stage.md").read_text(encoding="utf-8")
    for name, block in re.findall(r"^```diff\n# (\S+)\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        file, lines = tmp_path / name, block.splitlines(keepends=True)
        before, after = ("".join(line[1:] for line in lines if line[0] in marks) for marks in (" ", " +"))
        text = file.read_text(encoding="utf-8") if before else ""
        assert text.count(before) == 1, name
        file.write_text(text.replace(before, after), encoding="utf-8")
    environment = {**os.environ, "PATCHWAVE_CACHE": str(tmp_path / "cache")}
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["meanfield"] == [60, 0]
    for engine in ("fast", "mesa"):
        assert found[engine] == [pytest.approx(60, abs=3.5), pytest.approx(0.25, abs=0.04)]
    assert all("stage 'storm'" in refusal for refusal in found["refusals"])
    (low, high), (slowest, fastest), (stormy, calm) = found["chance"], found["speed"], found["speeds"]
    assert 0.1 < low < 0.2 < high < 0.3 and slowest < stormy < fastest < calm
