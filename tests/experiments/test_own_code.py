"""Results come from the user's code as it is now."""

import random
import sys
from types import ModuleType

import mesa
import numpy as np
import pytest
from pytest import approx

from abm import Expansion, Patch
from abm.errors import InputError
from abm.rules.own_code import examine
from experiments import run
from experiments.runner import identity

SLOW, FAST = approx(0.554, abs=0.04), approx(0.875, abs=0.04)
GROW = "\ndef grow(n, capacity): return {0} * n / (1 + ({0} - 1) * n / capacity)"
SOURCES = {
    "helper": ("def rate(): return VALUE", "rate()"),
    "global of a helper": ("RATE = VALUE\ndef rate(): return RATE", "rate()"),
    "dict": ("PARAMS = {'rate': VALUE}", "PARAMS['rate']"),
    "array": ("import numpy as np\nRATES = np.array([1, VALUE])", "RATES[1]"),
    "module": ("import params\nparams.RATE = VALUE", "params.RATE"),
    "njit helper": ("import numba\n@numba.njit\ndef rate(): return VALUE", "rate()"),
    "class": ("class Settings:\n    rate = VALUE", "Settings.rate"),
    "instance": ("import types\nsettings = types.SimpleNamespace(rate=VALUE)", "settings.rate"),
    "dataclass": ("import dataclasses\n@dataclasses.dataclass\nclass S:\n    rate: float\ns = S(VALUE)", "s.rate"),
    "default": ("def rate(value=VALUE): return value", "rate()"),
    "closure": ("rate = (lambda value: lambda: value)(VALUE)", "rate()"),
    "partial": ("import functools\nrate = functools.partial(max, 1, VALUE)", "rate()"),
    "inner function": ("RATE = VALUE", "(lambda: RATE)()"),
}


@pytest.fixture
def notebook(monkeypatch):
    """Runs a cell, and gives the notebook's names."""
    for name in ("params", "notebook"):
        monkeypatch.setitem(sys.modules, name, ModuleType(name))
    names = vars(sys.modules["notebook"])
    return lambda cell: exec(cell, names) or names


def speed(scenario, **options):
    return run(scenario, workers=1, report=False, **options).summary["speed"][0]


@pytest.mark.parametrize("source", SOURCES)
def test_an_edit_changes_the_digest_and_nothing_else_does(source, notebook):
    setup, rate = SOURCES[source]
    found = [
        examine(notebook(setup.replace("VALUE", value) + GROW.format(rate))["grow"]) for value in ("1.5", "1.5", "3.0")
    ]
    assert found[0].digest == found[1].digest != found[2].digest
    assert all(one.complete and not one.draws for one in found)


@pytest.mark.parametrize("source", ["module", "njit helper", "dict"])
def test_neither_machine_code_nor_stored_results_outlive_an_edit(source, notebook, plain, tmp_path):
    setup, rate = SOURCES[source]
    scenario = plain(growth=notebook(setup.replace("VALUE", "1.5") + GROW.format(rate))["grow"])
    assert speed(scenario, output=tmp_path) == SLOW
    notebook(setup.replace("VALUE", "3.0"))
    assert speed(scenario) == FAST
    with pytest.raises(InputError, match="differ in your own code"):
        speed(scenario, output=tmp_path)


def test_code_that_reads_a_file_is_computed_again(notebook, plain, tmp_path):
    cell = f"import pathlib\nFILE = pathlib.Path({str(tmp_path / 'rate')!r})" + GROW.format("float(FILE.read_text())")
    scenario, told = plain(growth=notebook(cell)["grow"]), []
    for rate, right in (("1.5", SLOW), ("3", FAST)):
        (tmp_path / "rate").write_text(rate)
        assert speed(scenario, output=tmp_path / "out", notify=told.append) == right
    assert any("computed again" in text for text in told)


def test_a_subclass_counts_with_its_private_parts_and_what_they_read(notebook):
    cell = "from abm import Patch\nLOSS = {}\nclass Mine(Patch):\n    def _loss(self): return LOSS"
    first, again, other = (examine(notebook(cell.format(loss))["Mine"]) for loss in (0.1, 0.1, 0.2))
    assert first.complete and first.digest == again.digest != other.digest


def test_an_edited_rule_renews_stored_results(plain, tmp_path, monkeypatch):
    told = []
    for digest, expected in (("a", "disk"), ("a", "Resuming"), ("b", "code has changed")):
        monkeypatch.setattr(identity, "engine_digest", lambda digest=digest: digest)
        speed(plain(), output=tmp_path, notify=told.append)
        assert expected in told[-1]


@pytest.mark.parametrize("engine", ["fast", "mesa", "meanfield"])
@pytest.mark.parametrize(
    ("line", "error"), [("if n > 900: raise KeyError", "KeyError"), ("rate = RATES[int(n / 300)]", "IndexError")]
)
def test_an_error_in_a_function_is_reported_as_that(engine, line, error, notebook, plain):
    cell = (
        f"import numpy as np\nRATES = np.full(3, 1.5)\ndef my_map(n):\n    rate = 1.5\n    {line}\n    return rate * n"
    )
    with pytest.raises(InputError, match=f"growth: your function my_map raised {error}"):
        speed(plain(growth=notebook(cell)["my_map"], engine=engine))


def test_a_function_that_numba_cannot_read_runs_in_python(notebook, plain):
    cell = "def grow(n):\n    try: return 1.5 / (1 / n + 0.0005)\n    except ZeroDivisionError as error: return 0.0"
    assert speed(plain(growth=notebook(cell)["grow"])) == SLOW


@pytest.mark.parametrize(
    "cell",
    [
        "import numpy as np\ndef draw(): return np.random.uniform()",
        "from random import random as draw",
        "import numpy as np\nrng = np.random.default_rng(1)\ndef draw(): return rng.normal()",
        "from numpy.random import rand as draw",
    ],
)
def test_a_function_that_draws_is_refused(cell, notebook, plain):
    with pytest.raises(InputError, match=r"growth\.function draws random numbers"):
        plain(growth=notebook(f"{cell}\ndef grow(n): return n * draw()")["grow"])


OWN = np.random.default_rng()


@pytest.mark.parametrize("draw", [lambda: np.random.random(), lambda: random.random(), lambda: OWN.random()])
def test_a_subclass_that_draws_elsewhere_still_obeys_the_seed(draw, plain):
    class Stormy(Patch):
        def compete(self):
            self.counts = [int(count * draw()) for count in self.counts]

    scenario, state = plain(generations=5, replicates=4, front__measure="biomass", growth__rate=5), random.getstate()
    first, second = (run(scenario, patch=Stormy, workers=workers).speeds["speed"] for workers in (1, 2))
    assert first.equals(second) and first.nunique() == 4 and random.getstate() == state


class Watched(Expansion):
    def step(self):
        super().step()
        if self.generation == 1:
            self.datacollector = mesa.DataCollector({"totals": lambda model: str([one.total for one in model.agents])})
        self.datacollector.collect(self)


@pytest.mark.filterwarnings("ignore:.*iterations")
def test_batch_run_gives_different_replicates_and_the_same_ones_again(plain):
    first, second = (
        [row["totals"] for row in mesa.batch_run(Watched, {"scenario": [plain(generations=5)]}, iterations=4)]
        for _ in range(2)
    )
    assert first == second and len(set(first)) == 4


@pytest.mark.parametrize(
    ("name", "why"), [("survive", "factor on survival"), ("competes", "mean compete"), ("step", "stage")]
)
def test_an_override_that_is_never_called_is_a_warning(name, why, plain):
    with pytest.warns(UserWarning, match=f"Mine.{name} is never called.*{why}"):
        run(plain(generations=2), patch=type("Mine", (Patch,), {name: lambda self: None}), workers=1)


@pytest.mark.parametrize(("name", "record", "read"), [("lib_a", "lib_a.py,,", False), ("own_a", "own_a.pth,,", True)])
def test_only_what_was_installed_is_a_library(name, record, read, tmp_path, monkeypatch):
    """An editable install records a link, and not the source."""
    (tmp_path / f"{name}-1.dist-info").mkdir()
    (tmp_path / f"{name}-1.dist-info/RECORD").write_text(record)
    module = ModuleType(name)
    module.__file__ = str(tmp_path / f"{name}.py")
    monkeypatch.setitem(sys.modules, name, module)
    exec("def rate(): return RATE", vars(module))
    digests = set()
    for module.RATE in (2, 3):
        digests.add(examine(module.rate).digest)
    assert len(digests) == 1 + read
