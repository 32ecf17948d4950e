"""Changes to a scenario's tables by dotted key, before they are validated."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from abm.errors import InputError, nearest
from abm.scenario.biology import Growth, Kernel, Response
from abm.scenario.factors import Factor
from abm.scenario.setting import Prior, Start
from abm.scenario.values import KeyProblem, KindTable

_RESPONSES = (
    "dispersal.propensity",
    *(f"dispersal.kernel.{key}" for key in ("variance", "steps", "mean")),
    "diffusion.coefficient",
)
_KINDS: dict[str, type[KindTable]] = {
    "growth": Growth,
    "start": Start,
    "dispersal.kernel": Kernel,
    **dict.fromkeys(_RESPONSES, Response),
}
_KINDS |= {f"competitor.{key}": kind for key, kind in _KINDS.items() if key.startswith(("growth", "dispersal"))}
_OPTIONAL = re.compile(
    r"census|protocol|types|units|patch|factor(\.[^.]+)?|types\.fecundities|start\.cell|ages|trait"
    r"|competitor(\.dispersal|\.start\.(from|to))?|ages\.newborn_mobility"
    r"|(competitor\.)?(sexes(\.mate_half)?|dispersal\.concentration|growth\.individual_shape)"
)


def parse_setting(text: str) -> tuple[str, Any]:
    """`key=value`, the value read as TOML or else as bare words. `off` removes a key that a scenario can do without."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key or not value:
        raise InputError(f"--set {text}: write key=value, as in --set landscape.capacity=200.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        if re.fullmatch(r"\[\s*[a-z][a-z-]*(\s*,\s*[a-z][a-z-]*)*\s*\]", value):  # Shells take the quotes away.
            return key, re.findall(r"[a-z-]+", value)
        if value[0] in "[{\"'":
            example = "'normal', mean = 3, sd = 0.2" if key.startswith("prior.") else "'saturating', half = 500"
            raise InputError(
                f"--set {key}: {value} is not TOML ({error}). A table reads {{kind = {example}}}, and a shell needs "
                "double quotes around the whole setting."
            ) from None
        return key, or_removed(key, value)


def or_removed(key: str, value: Any) -> Any:
    """None, where the value asks for the key to be removed."""
    return None if isinstance(value, str) and value in ("off", "none") and _OPTIONAL.fullmatch(key) else value


def by_treatment(given: Any) -> Any:
    """`[treatments.LABEL]`, with each treatment's settings by dotted key."""
    if not isinstance(given, dict):
        return given
    for label, table in given.items():
        if not isinstance(table, dict):
            raise KeyProblem(label, "must be a table of dotted keys, as in [treatments.large].")
    return {label: dotted(table) for label, table in given.items()} if any(given.values()) else None


def dotted(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as one, by dotted key."""
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        flat |= dotted(value, f"{prefix}{key}.") if isinstance(value, dict) and value else {f"{prefix}{key}": value}
    return flat


def plain(value: Any) -> Any:
    """A deep copy in Python's own dicts, lists and numbers."""
    if isinstance(value, str | bool) or type(value) in (int, float):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(inner) for key, inner in value.items() if inner is not None}
    if isinstance(value, list | tuple | range):
        return [plain(inner) for inner in value]
    return value.tolist() if hasattr(value, "tolist") else value


def flatten(name: str, table: Any, leaf_keys: set[str]) -> dict[str, Any]:
    """`[sweep]` or `[prior]` by dotted key. TOML nests the keys that are not in quotes."""
    if not isinstance(table, dict):
        raise InputError(f"{name} must be a table of dotted keys, not {table!r}.")
    flat = {}
    for key, value in table.items():
        nests = isinstance(value, dict) and value and all(
            isinstance(inner, dict | list) or inner_key not in leaf_keys for inner_key, inner in value.items()
        )  # fmt: skip
        if nests:
            flat.update({f"{key}.{rest}": inner for rest, inner in flatten(name, value, leaf_keys).items()})
        else:
            flat[key] = value
    return flat


def is_among(key: str, chosen: Sequence[str]) -> bool:
    """A table's key, such as dispersal.propensity, stands for all inside it."""
    return any(f"{key}.".startswith(f"{one}.") for one in chosen)


def has_key(tables: Mapping[str, Any], key: str) -> bool:
    head, _, rest = key.partition(".")
    inner = _numbered(tables[head]) if isinstance(tables.get(head), list) else tables.get(head)
    return head in tables and (not rest or (isinstance(inner, dict) and has_key(inner, rest)))


def _numbered(values: list[Any]) -> dict[str, Any]:
    return {str(number): value for number, value in enumerate(values, 1)}


def _with_entry(values: Any, key: str, places: list[str], value: Any) -> Any:
    """A copy of the list under `key`, with the entry at these places set."""
    if not places:
        return plain(value)
    if not isinstance(values, list) or places[0] not in (entries := _numbered(values)):
        has = f"has {len(values)} entries, numbered from 1" if isinstance(values, list) else "is no list here"
        raise InputError(f"{'.'.join([key, *places])}: {key} {has}. Give the whole list first, or another entry.")
    entries[places[0]] = _with_entry(entries[places[0]], f"{key}.{places[0]}", places[1:], value)
    return list(entries.values())


def assign(tables: dict[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `tables` with these dotted keys set. None removes a key.

    Numbers after a key of [ages] name one entry of its list. A new `kind` drops the keys that only the old kind took,
    unless they are being set too.
    """
    tables = dict(tables)
    for key in sorted(settings, key=lambda key: (key.count("."), not key.endswith((".kind", ".noise")))):
        *path, last = ("patch.subclass" if key == "patch" and callable(settings[key]) else key).split(".")
        places: list[str] = []
        if len(path) > 1 and path[0] == "ages":
            path, (last, *places) = path[:1], (*path[1:], last)
        table = tables
        for step in path:
            inner = table.get(step)
            table[step] = dict(inner) if isinstance(inner, dict) else {}
            table = table[step]
        value = plain(settings[key])
        if places:
            value = _with_entry(table.get(last), f"ages.{last}", places, value)
        if callable(value) and key in _KINDS:
            value = {"kind": "custom", "function": value}
        if value is None:
            table.pop(last, None)
            continue
        kinds = Factor if len(path) == 2 and path[0] == "factor" else _KINDS.get(".".join(path))
        if last == "kind" and kinds and isinstance(value, str) and value in kinds.KEYS and value != table.get("kind"):
            for unused in kinds.optional_keys() - set(kinds.KEYS[value]):
                table.pop(unused, None)
        if key == "start.kind" and value not in ("release", "block", "gaussian"):
            table.pop("cell", None)
        if key.endswith("growth.noise") and value != "negative-binomial":
            table.pop("shape", None)
        table[last] = value
    return tables


def apply_settings(tables: dict[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Like `assign`, for a user's settings: a key that is set leaves the sweep, the priors and the treatments."""
    direct = {
        key: or_removed(key, value) for key, value in settings.items() if not key.startswith(("sweep.", "prior."))
    }
    for key in direct:
        if key.startswith("factor.") and direct[key] is None and not has_key(tables, ".".join(key.split(".")[:2])):
            raise InputError(f"{key}: the scenario has no such factor. {nearest(key[7:], tables.get('factor', ()))}")
    if isinstance(tables.get("treatments"), dict) and all(
        isinstance(one, dict) for one in tables["treatments"].values()
    ):
        tables = tables | {
            "treatments": {label: _without(dotted(one), direct) for label, one in tables["treatments"].items()}
        }
    tables = assign(tables, direct)
    for name, leaf_keys in (("sweep", {"from", "to", "step"}), ("prior", {"kind"}.union(*Prior.KEYS.values()))):
        entries = _without(flatten(name, tables.get(name, {}), leaf_keys), {} if name in direct else direct)
        for key, value in settings.items():
            if key.startswith(f"{name}."):
                entries[key.removeprefix(f"{name}.").strip('"')] = plain(value)
        tables[name] = {key: value for key, value in entries.items() if value is not None}
    return tables


def _without(entries: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: value for key, value in entries.items() if not any(f"{key}.".startswith(f"{one}.") for one in settings)
    }
