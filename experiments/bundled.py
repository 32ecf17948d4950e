"""The scenarios that come with patchwave."""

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


def load(name: str | Path, settings: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario from a file, a run's manifest or a bundled name, with the dotted keys in `settings` set."""
    return as_scenario(name, settings)


def write_scenario(path: Path, *, like: str | None = None, force: bool = False) -> None:
    """Write the commented template, or a copy of the bundled scenario `like` with its maps."""
    if like is not None and like not in bundled_scenarios():
        raise InputError(f"--like {like}: no bundled scenario has that name. {nearest(like, bundled_scenarios())}")
    path = path.expanduser()
    source = FOLDER.with_name("template.toml") if like is None else FOLDER / f"{like}.toml"
    maps = {path.parent / name: FOLDER / name for name in (like and load(source).maps) or ()}
    wanted = {path: source} | {
        target: own
        for target, own in maps.items()
        if not (target.is_file() and target.read_bytes() == own.read_bytes())
    }
    for target in wanted:
        if target.exists() and not force:
            raise InputError(f"{target} exists already. Choose another name, or replace it with --force.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for target, own in wanted.items():
            target.write_bytes(own.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Choose another name.") from None
