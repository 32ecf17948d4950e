import gc
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

# As the command line does. The tests' own workers use the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(500_000)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent
# Fewer simulations than a user's, so that the manual's commands run in seconds.
QUICK = {
    "compare": ["--experiments", 200, "--workers", 1],
    "fit": ["--simulations", 2000, "--workers", 1],
    "explain": ["--workers", 1],
    "predict": ["--workers", 1],
    "power": ["--experiments", 100, "--workers", 1],
}


def pytest_configure():
    from analysis.plots.lean import skip_needless_work

    skip_needless_work()


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """Other laboratories' counts, which are not part of the project."""
    folder = ROOT.parent / "shared"
    if not (folder / "counts").is_dir():
        pytest.skip("the real counts belong to their authors, and are not in ../shared/counts")
    return folder


@pytest.fixture(scope="session")
def plain():
    """Makes a plain pulled front, whose speed is 0.554, or 0.875 at growth.rate 3. Keywords have __ for a dot."""
    from abm.scenario import Scenario

    tables = {"generations": 40, "replicates": 10, "seed": 1, "landscape": {"capacity": 1000}}
    tables |= {"start": {"kind": "source"}, "growth": {"kind": "beverton-holt", "rate": 1.5}}
    tables |= {"dispersal": {"propensity": 0.5}}
    return lambda **keys: Scenario.from_dict(tables, {key.replace("__", "."): value for key, value in keys.items()})


@pytest.fixture(scope="session")
def program():
    """The path of the installed command."""
    return shutil.which("patchwave", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.fixture
def patchwave(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process, in a scratch folder. Returns (returncode, stdout, stderr) by name."""
    from analysis.plots.paper import _SAVING
    from experiments.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(_SAVING, "savefig.dpi", 60)  # Painting for print takes longer than most of these commands.

    def run(*words):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["patchwave", *map(str, words)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return subprocess.CompletedProcess(words, stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def examples(root, tmp_path, monkeypatch):
    """A scratch folder to work in, with the example data."""
    shutil.copytree(root / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def manual(root):
    """docs/make.py, which knows how the pages are laid out."""
    return SimpleNamespace(**runpy.run_path(str(root / "docs/make.py")))


@pytest.fixture
def follow_page(root, manual, examples, patchwave):
    """Does what a page says: saves its files, runs its commands and its Python, and looks for its pictures.

    Returns the commands' results, and Python's names. `skip` leaves out the blocks that hold one of its texts.
    """

    def follow(page, skip=()):
        text, done, names = (root / page).read_text(encoding="utf-8"), [], {"__name__": "__main__"}
        for name, content in manual.files_of(text).items():
            Path(name).write_text(content, encoding="utf-8")
        for language, block in manual.BLOCK.findall(text):
            if any(words in block for words in skip):
                continue
            if language == "python":
                exec(block, names)
            elif language == "sh":
                for line in re.split(r"\n|&&", block.replace("\\\n", " ")):
                    program, *words = shlex.split(line, comments=True) or [""]
                    if program.endswith("patchwave"):
                        done.append(patchwave(*words, *QUICK.get(words[0], [])))
                        assert done[-1].returncode == 0, done[-1].stderr
        assert done or len(names) > 1, "the page has no examples"
        for picture in () if skip or "```r\n" in text else manual.PICTURE.findall(text):
            assert manual.source_of(picture).exists(), picture
        return done, names

    return follow
