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

closed = {"generations": 1, "start": {"kind": "release", "density": 40}, "dispersal.propensity": 0, "competition": {}}
scenario, found = load("capacity-null", {**closed, "growth.rate": 2, "storms.chance": 0.25}), {}
for engine, replicates in (("fast", 2000), ("mesa", 2000), ("meanfield", 1)):
    counts = simulate(scenario.at({"engine": engine}), range(replicates), (1, 2), "counts").counts.dense(0, 0)[:, 1]
    found[engine] = counts.mean(), (counts == 0).mean()
try:
    scenario.at({"engine": "ide"})
except InputError as error:
    found["refusals"] = str(error), linear_spread(scenario).reason
print(json.dumps(found))
"""


@pytest.mark.long
def test_the_storm_runs_on_every_engine_with_patches(root, tmp_path):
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
