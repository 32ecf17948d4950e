"""Stand-ins for the user's own functions, in stored scenarios."""

from inspect import Parameter, Signature
from typing import Any

from abm.errors import InputError


def with_lost_functions(tables: Any) -> Any:
    """A manifest only names a user's function. The results open all the same, but cannot be run again."""
    if isinstance(tables, list):
        return [with_lost_functions(inner) for inner in tables]
    if not isinstance(tables, dict):
        return tables
    if not isinstance(tables.get("function"), str):
        return {key: with_lost_functions(inner) for key, inner in tables.items()}

    def lost(*_: float) -> float:
        raise InputError(f"this run used the Python function {tables['function']}, which its folder does not hold.")

    lost.__qualname__ = tables["function"]
    names = ["density", *(key for key in tables if key not in ("kind", "function", "parameters", "noise", "shape"))]
    lost.__dict__["__signature__"] = Signature([Parameter(name, Parameter.POSITIONAL_ONLY) for name in names])
    return {**tables, "function": lost}
