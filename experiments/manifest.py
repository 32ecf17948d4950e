"""`manifest.json`: what made a folder of results, and which of its files are ours."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.scenario.files import FORMAT_VERSION, check_format

MANIFEST = "manifest.json"
_LIBRARIES = ("patchwave", "numpy", "numba", "scipy", "pandas", "mesa")


def new_manifest(command: str, **entries: Any) -> dict[str, Any]:
    versions = {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}
    return {"format_version": FORMAT_VERSION, "command": command, "versions": versions, **entries}


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_text(encoding="utf-8-sig"))
        check_format(manifest)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Give a folder that patchwave wrote.") from None
    except ValueError as error:
        raise InputError(f"{path} cannot be used: {error}") from None
    return manifest


def manifest_text(manifest: dict[str, Any]) -> str:
    return json.dumps(manifest, indent=2, allow_nan=False) + "\n"
