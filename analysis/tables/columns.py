"""Which column is which: by the user's word, or by its usual names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from abm.errors import InputError, nearest
from analysis.tables.cells import as_text, listed
from analysis.tables.files import Known
from analysis.tables.options import TableOptions

# For each role, groups of names. A column from an earlier group is taken before one from a later group.
USUAL_NAMES = {
    "treatment": ("treatment", "treatments trt treat condition treatmentid", "group"),
    "block": ("block", "blocks bloc blockid batch"),
    "replicate": (
        "replicate",
        "replicates rep repl replicateid repid",
        "landscape landscapeid line population pop populationid microcosm array run referenceid",
        "id",
    ),
    "generation": ("generation", "generations gen", "time t week weeks day days census year step"),
    "patch": ("patch", "patches patchid patchnumber patchno", "tube vial box well deme site cell", "x position"),
    "count": ("count counts n abundance density individuals number popsize populationsize adults",),
    "position": ("position furthest", "front frontposition edge distance extent farthest", "x"),
    "colonized": ("colonized colonised",),
    "side": ("side", "direction"),
}
_ALL_NAMES = {name for groups in USUAL_NAMES.values() for group in groups for name in group.split()}
_NUMBERED = re.compile(r"(\D*?)([+-]?\d+(?:[.,]\d+)?)")
_RUN_COUNTS = {"replicate", "generation", "patch", "type", "count"}
_RUN_FRONTS = {"replicate", "side", "generation", "position"}


@dataclass
class Layout:
    """The columns in each role. `spread` maps the columns of a wide table to their patches or times."""

    of_counts: bool
    roles: dict[str, list[int]] = field(default_factory=dict)
    spread: dict[int, float] = field(default_factory=dict)


def _key(name: str) -> str:
    """A name without its case, punctuation, or a unit in brackets."""
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\w)\s*[(\[].*[)\]]$", "", as_text(name)).casefold())


def _parts(given: str | Sequence[str]) -> list[str]:
    return given.split(",") if isinstance(given, str) else [as_text(name) for name in given]


def known_names(options: TableOptions) -> Known:
    given = [getattr(options, role, None) for role in USUAL_NAMES]
    names = {_key(name) for value in given if value for name in _parts(value)} | set(map(_key, options.where or ()))
    names = (names | _ALL_NAMES) - {"", "t", "n", "x"}  # Single letters are as often labels.
    return lambda cell: _key(cell) in names


def column_named(name: str, names: list[str], option: str) -> int:
    for spelling in (as_text, lambda text: as_text(text).casefold(), _key):
        found = [place for place, other in enumerate(names) if spelling(other) == spelling(name) != ""]
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are called {name}. Rename all but one.")
        if found:
            return found[0]
    raise InputError(f"--{option}: there is no column {name!r}. {nearest(name, filter(None, names[:60]))}")


def find_layout(names: list[str], options: TableOptions) -> Layout:
    roles: dict[str, list[int]] = {}
    for role in USUAL_NAMES:
        if given := getattr(options, role, None):
            several = role in ("treatment", "block", "replicate") and given not in names
            roles[role] = [column_named(name, names, role) for name in (_parts(given) if several else [given])]
    measured = [roles[role][0] for role in ("generation", "patch", "count", "position") if role in roles]
    if len(set(measured)) < len(measured):
        raise InputError(f"column {names[max(measured, key=measured.count)]} is given for two roles. Name another.")

    def free() -> list[int]:
        taken = {place for places in roles.values() for place in places}
        return [place for place, name in enumerate(names) if name and place not in taken]

    def find(role: str) -> bool:
        for group in () if role in roles else USUAL_NAMES[role]:
            found = [place for place in free() if _key(names[place]) in group.split()]
            if role == "count":
                found = [one for one in free() if one in found or re.search("count(?!r?y|e[rd])", _key(names[one]))]
            if len(found) > 1:
                options = [names[place] for place in found]
                mend = "Rename all but one" if len(set(options)) == 1 else f"Choose one, as in --{role} {options[0]}"
                raise InputError(f"the columns {listed(options)} could each be the {role}. {mend}.")
            if found:
                roles[role] = found
                break
        return role in roles

    def need(role: str, otherwise: str = "") -> None:
        if not find(role):
            columns = listed(list(filter(None, names)), 20)
            raise InputError(f"no column is clearly the {role}. Name it with --{role}{otherwise}. Columns: {columns}.")

    _mark_run(names, roles)
    for role in ("treatment", "block", "replicate"):
        find(role)
    if pattern := options.patch_columns or options.time_columns:
        matching = [place for place in free() if fnmatchcase(names[place].casefold(), pattern.casefold())]
        spread = _numbered(names, matching)
        if not spread:
            raise InputError(
                f"the columns that match {pattern!r} must be one word with different numbers, as P1, P2, …. "
                f"Change the pattern. Columns: {listed(list(filter(None, names)), 20)}."
            )
        layout = Layout(bool(options.patch_columns), roles, spread)
    else:
        layout = Layout(not (options.position or options.side), roles)
        patch_names = " ".join(USUAL_NAMES["patch"][:-1]).split()
        long = {"count", "patch", "position"} & set(roles) or any(_key(names[one]) in patch_names for one in free())
        if not long and len(spread := _numbered(names, free())) >= 3:
            layout = Layout(find("generation"), roles, spread)
        elif layout.of_counts and not long and not find("count"):
            layout.of_counts = not (find("position") | find("colonized"))
    if layout.of_counts or not layout.spread:
        need("generation", ", or give --time-columns")
    if layout.of_counts and not layout.spread:
        need("patch", ", or give --patch-columns or --position")
        need("count")
    if not layout.of_counts:
        find("side")
        if not layout.spread and not find("colonized"):
            need("position")
        elif not layout.spread:
            find("position")
    return layout


def _mark_run(names: list[str], roles: dict[str, list[int]]) -> None:
    """In a run's own tables the dispersal types add up, and the swept keys are the treatment."""
    from abm.scenario import Scenario

    for own in (_RUN_COUNTS, _RUN_FRONTS):
        swept = [place for place, name in enumerate(names) if name not in {*own, "point"}]
        if own <= set(names) and all(names[place].split(".")[0] in Scenario.model_fields for place in swept):
            if swept:
                roles.setdefault("treatment", swept)
            if "type" in own and not any(names.index("type") in places for places in roles.values()):
                roles["type"] = [names.index("type")]


def _numbered(names: list[str], places: list[int]) -> dict[int, float]:
    """The numbers in headers such as P1, P2, …, or {} unless they all begin alike."""
    found = {place: match for place in places if (match := _NUMBERED.fullmatch(names[place].replace("−", "-")))}
    if len({match[1].casefold() for match in found.values()}) != 1:
        return {}
    spread = {place: float(match[2].replace(",", ".")) for place, match in found.items()}
    if len(set(spread.values())) < len(spread):
        raise InputError(f"two of the columns {listed([names[one] for one in spread])} have one number. Rename one.")
    hyphenated = all(match[1] and match[2].startswith("-") for match in found.values())  # patch-1, patch-2, …
    return {place: abs(number) for place, number in spread.items()} if hyphenated else spread
