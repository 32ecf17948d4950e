"""patchwave's code is in packages whose names a user's own script or module may also have."""

import os
import sys
import warnings
from importlib import import_module
from importlib.util import find_spec

PACKAGES = ("abm", "analysis", "experiments")
_ROOT = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))  # noqa: PTH120  (pathlib is slow to import)


def claim_packages() -> None:
    """Import ours, which load nothing more until they are used. Python would look in the script's folder first."""
    for name in PACKAGES:
        if name in sys.modules and not _is_ours(name, file := getattr(sys.modules[name], "__file__", None)):
            raise ImportError(
                f"Your module {name} ({file or 'a folder'}) has the name of one of patchwave's own packages, and is "
                f"imported already. Rename yours, for example to my_{name}, and start Python again."
            )
        found = None if name in sys.modules else find_spec(name)
        if found and found.origin and not _is_ours(name, found.origin) and not _is_the_script(found.origin):
            warnings.warn(
                f"Your {found.origin} has the name of patchwave's own package {name}. patchwave works, but "
                f"`import {name}` now gives that package. To import yours, rename it, for example to my_{name}.",
                stacklevel=3,
            )
    sys.path.insert(0, _ROOT)
    try:
        for name in PACKAGES:
            import_module(name)
    finally:
        sys.path.remove(_ROOT)


def _is_ours(name: str, file: str | None) -> bool:
    return file is not None and os.path.realpath(file) == os.sep.join((_ROOT, name, "__init__.py"))  # noqa: PTH118


def _is_the_script(file: str) -> bool:
    return bool(sys.argv) and os.path.realpath(sys.argv[0]) == os.path.realpath(file)
