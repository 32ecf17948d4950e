import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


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
def program():
    """The path of the installed command."""
    return shutil.which("patchwave", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.fixture
def patchwave(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process, in a scratch folder. Returns (returncode, stdout, stderr) by name."""
    from experiments.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["patchwave", *map(str, words)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return subprocess.CompletedProcess(words, stopped.value.code or 0, *capsys.readouterr())

    return run
