"""The scenarios and the example counts that come with patchwave."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from abm.errors import InputError, nearest
from abm.scenario import Scenario
from abm.scenario.finding import BUNDLED as FOLDER
from abm.scenario.finding import as_scenario


def bundled_scenarios() -> dict[str, str]:
    """Each bundled scenario's name and description."""
    files = sorted(FOLDER.glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: tomllib.loads(path.read_text(encoding="utf-8"))["description"] for path in files}


def load(name: str | Path | Scenario, settings: Mapping[str, Any] | None = None, *, patch: Any = None) -> Scenario:
    """Read a scenario from a file, a run's folder or a bundled name.

    Args:
        settings: Dotted keys to set, as in `{"growth.rate": 2, "sweep.landscape.capacity": [50, 200]}`.
        patch: A subclass of `Patch`, for its agents.
    """
    return as_scenario(name, settings, patch)


def write_scenario(path: Path, *, like: str | None = None, force: bool = False) -> None:
    """Write the commented template, or a copy of the bundled scenario `like` with its maps."""
    if like is not None and like not in bundled_scenarios():
        raise InputError(f"--like {like}: no bundled scenario has that name. {nearest(like, bundled_scenarios())}")
    path = path.expanduser()
    source = FOLDER.with_name("template.toml") if like is None else FOLDER / f"{like}.toml"
    maps = {path.parent / name: FOLDER / name for name in (like and load(source).maps) or ()}
    _copy({path: source} | _differing(maps), force)


def write_examples(folder: str | Path = "data", *, force: bool = False) -> list[Path]:
    """Put the manual's simulated tables, and a data set of them, in a folder, and return their paths.

    A file of the same name that differs is replaced only with `force`.
    """
    installed = FOLDER.with_name("examples")  # A wheel has them there, and a checkout in its own data/.
    source = installed if installed.is_dir() else FOLDER.parents[1] / "data"
    tables = {Path(folder).expanduser() / table.name: table for table in sorted(source.glob("simulated-*"))}
    _copy(_differing(tables), force)
    return list(tables)


def _differing(sources: dict[Path, Path]) -> dict[Path, Path]:
    return {
        target: own
        for target, own in sources.items()
        if not (target.is_file() and target.read_bytes() == own.read_bytes())
    }


def _copy(sources: dict[Path, Path], force: bool) -> None:
    for target in sources:
        if target.exists() and not force:
            raise InputError(f"{target} exists already. Choose another name, or replace it with --force.")
    for target, own in sources.items():
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(own.read_bytes())
        except OSError as error:
            raise InputError(f"{target} cannot be written ({error.strerror}). Choose another name.") from None
