"""What decides a study's numbers, and so whether stored replicates may be taken up."""

import json
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

from abm.rules.own_code import examine
from abm.scenario import Scenario
from abm.scenario.model import storable
from analysis.engines import engine_digest

Identity = dict[str, Any]


def identity_of(scenario: Scenario) -> Identity:
    """`engines` stands for patchwave's own source. It is None where the user's code reads what cannot be checked."""
    tables = scenario.to_dict()
    code = list(_functions(tables))
    own = examine(*code)
    unread = ["replicates", "description", "units"] + ["patch"] * (not (scenario.patch and scenario.patch.parameters))
    tables = {key: value for key, value in tables.items() if key not in unread}
    tables |= {"maps": {name: grid.digest for name, grid in scenario.maps.items()}} if scenario.maps else {}
    identity = {**storable(tables), "swept": list(scenario.sweep), "patchwave": version("patchwave")}
    return (
        identity | ({"own_code": own.digest} if code else {}) | {"engines": engine_digest() if own.complete else None}
    )


def _functions(value: Any) -> Iterator[Any]:
    if callable(value):
        yield value
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _functions(inner)


def same_study(theirs: Identity | None, ours: Identity) -> bool:
    """Whether both ask the same question. Computing it again then loses nothing."""
    return theirs is not None and {**theirs, "engines": None} == {**ours, "engines": None}


def same_numbers(theirs: Identity | None, ours: Identity) -> bool:
    """Whether both surely give the same replicates."""
    return theirs == ours and ours["engines"] is not None


def why_computed_again(ours: Identity) -> str:
    if ours["engines"] is None:
        return "Your own code may read files or other things that cannot be checked, so the study is computed again."
    return "patchwave's code has changed since these replicates were stored, so they are computed again."


def rerun_notice(source: Path) -> str:
    """For a scenario that comes from a manifest, if other engines made that manifest's numbers."""
    try:
        manifest = json.loads(source.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError):
        return ""
    if manifest.get("identity", {}).get("engines", "") in (engine_digest(), None):
        return ""
    return (
        f"{source} was written by another release of patchwave. Its seed may now give other replicates, from the same "
        "distribution."
    )


def difference(theirs: Identity | None, ours: Identity) -> str:
    """For a refusal."""
    if not theirs:
        return ""
    keys = [key for key in {**ours, **theirs} if theirs.get(key) != ours.get(key) and key not in ("swept", "engines")]
    named = ", ".join("your own code or what it reads (own_code)" if key == "own_code" else key for key in keys)
    return f" (they differ in {named})" if keys else " (more replicates, or the sweep in another order)"
