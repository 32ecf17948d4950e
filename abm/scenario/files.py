"""Scenario files: TOML, or the manifest of an earlier run."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.scenario.model import Scenario
from abm.scenario.texts import read_text

FORMAT_VERSION = 1  # of manifests, and of the results that they describe


def load_scenario(path: str | Path, settings: Mapping[str, Any] | None = None) -> Scenario:
    """Read and validate a TOML scenario or a run's `manifest.json`, after setting the dotted keys in `settings`."""
    path = Path(path).expanduser()
    if path.is_dir() and (path / "manifest.json").is_file():
        path = path / "manifest.json"
    try:
        text = read_text(path)
        tables = _stored(text) if text.lstrip().startswith("{") else _toml(text)
        return Scenario.from_dict(tables, settings, folder=path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: its tables are nested too deeply to be a scenario.") from None


def read_toml(path: Path) -> dict[str, Any]:
    """Any TOML file's tables, however an editor saved it."""
    return _toml(read_text(path))


def _toml(text: str) -> dict[str, Any]:
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"it is not valid TOML: {error}. Words need plain double quotes, and numbers a decimal point."
        ) from None
    if not tables:
        raise InputError("it is empty. `patchwave new` writes a scenario to start from.")
    # A legacy code page does no harm in comments.
    if spoilt := [key for key, value in tables.items() if "\ufffd" in f"{key}{value}"]:
        raise InputError(f"{spoilt[0]} has letters that are not UTF-8. Save the file as UTF-8.")
    return tables


def _stored(text: str) -> dict[str, Any]:
    try:
        manifest = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"it is not a valid manifest: {error}.") from None
    check_format(manifest)
    if not isinstance(manifest.get("scenario"), dict):
        raise InputError("this manifest holds no scenario. Give that of a run, or a TOML scenario.")
    if "patch" in manifest:
        raise InputError(f"this run used the Python class {manifest['patch']}. Repeat it from the script that made it.")
    return manifest["scenario"]


def check_format(manifest: Any) -> None:
    """Refuse a manifest that is not ours, or that a later release wrote."""
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not isinstance(version, int):
        raise InputError("it has no format_version, so it is not a patchwave manifest.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"its format_version is {version}, and this release reads {FORMAT_VERSION}. Upgrade patchwave."
        )
