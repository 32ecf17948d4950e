"""One plain sentence from a failed validation."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from abm.errors import nearest
from abm.scenario.sweep import as_text
from abm.scenario.values import KeyProblem

_NEEDS = {
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "finite_number": "must be a finite number",
    "bool_type": "must be true or false",
    "string_type": "must be a word in quotes",
    "tuple_type": "must be a list in square brackets",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "greater_than": "must be above {gt:,}",
    "greater_than_equal": "must be at least {ge:,}",
    "less_than_equal": "must be at most {le:,}",
    "too_short": "must have at least {min_length} entries",
    "too_long": "must have at most {max_length:,} entries",
}


def explain(error: ValidationError, schema: type[BaseModel], tables: dict[str, Any]) -> str:
    """The first problem, with unknown keys first: a misspelt key is usually why another is missing."""
    problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    steps = [step for step in problem["loc"] if not str(step).startswith("<")]
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    kind, context, given = problem["type"], problem.get("ctx", {}), problem["input"]
    shown = repr(given) if isinstance(given, str) else as_text(given)
    shown = shown if len(shown) <= 60 else shown[:57] + "..."
    if kind == "extra_forbidden":
        return _unknown(key, schema)
    if kind == "missing" and len(steps) == 3 and steps[0] == "factor":
        others = [name for name in tables["factor"] if name != steps[1]]
        if close := get_close_matches(str(steps[1]), others, n=1):
            return f"{key} is missing. Did you mean factor.{close[0]}? If this is a new factor, add its {steps[2]}."
    if kind == "missing":
        return f"{key} is missing. Add it."
    if isinstance(cause := context.get("error"), KeyProblem):
        return f"{key}.{cause.key} {cause}"
    if kind == "literal_error":
        allowed = re.findall(r"'([^']*)'", context["expected"])
        more = ["a number", "[nx, ny]"] if key == "landscape.patches" else []
        return f"{key} cannot be {shown}. {nearest(str(given), allowed + more)}"
    if kind == "callable_type":
        return f"{key} must be a Python function, which a file cannot hold. Pass it from Python."
    if kind in _NEEDS:
        whole = {name: int(x) for name, x in context.items() if isinstance(x, float) and x.is_integer() and x < 1e16}
        bounds = context | whole
        return f"{key} {_NEEDS[kind].format(**bounds)}, not {shown}."
    return f"{key} {context.get('error', problem['msg'].lower())}."


def _unknown(key: str, schema: type[BaseModel]) -> str:
    table, _, name = key.rpartition(".")
    if table.startswith("prior."):
        return f"{key} is not a key. {nearest(name, ['kind', 'low', 'high', 'mean', 'median', 'sd'])}"
    known = [other for other in dotted_keys(schema) if not other.endswith((".function", ".parameters"))]
    if table.startswith("factor."):
        known = [other.replace("factor.NAME", table) for other in known]
    beside = [other.rpartition(".")[2] for other in known if other.rpartition(".")[0] == table]
    elsewhere = [other for other in known if other.endswith(f".{name}") or other == name]
    elsewhere = [
        one for one in elsewhere if one.startswith("competitor.") == key.startswith("competitor.")
    ] or elsewhere
    common = table and len(elsewhere) > 2  # such as `kind`, which many tables have
    if elsewhere and not common and not get_close_matches(name, beside, cutoff=0.8):
        return f"{key} is not a key. Did you mean {' or '.join(elsewhere[:3])}?"
    return f"{key} is not a key. {nearest(name, beside)}"


def dotted_keys(schema: type[BaseModel]) -> Iterator[str]:
    """Every key of a schema, tables included."""
    for name, field in schema.model_fields.items():
        yield name
        if name != "prior":
            for table in _tables_in(field.annotation):
                yield from (f"{name}{'.NAME' * (name == 'factor')}.{key}" for key in dotted_keys(table))


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _tables_in(inner)
