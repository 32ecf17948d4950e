"""The usual names of columns, and finding a column by the name that a user gives."""

import re
from collections.abc import Sequence

from abm.errors import InputError, nearest
from analysis.tables.cells import as_text
from analysis.tables.options import TableOptions
from analysis.tables.sheet import Known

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
    "generation": (
        "generation",
        "generations gen",
        "time t week weeks day days census year step",
        "date censusdate samplingdate years month months hour hours",
    ),
    "patch": ("patch", "patches patchid patchnumber patchno", "tube vial box well deme site cell", "x position"),
    "count": ("count counts n abundance density individuals number popsize populationsize adults alive",),
    "competitor": (),
    "group": (),
    "position": ("position furthest", "front frontposition edge distance extent farthest", "x"),
    "colonized": ("colonized colonised",),
    "side": ("side", "direction"),
}
_COUNTED = re.compile(
    r"count(?!r?y|e[rd])|males?|adults?|larva|pupa|nymph|juvenile|eggs?$|offspring|seedling|individuals|abundance|^n$"
)
_TALLIED = re.compile(
    r"ns?|no|nb|nr|num(ber)?s?|totals?|dens(ity)?|pop(ulation)?size|size|alive|live|dead|surviv.*|inds?|cells|cfu|od"
    r"|biomass|beetles|mites|wasps|flies|aphids|insects|animals|plants|seeds|worms|anzahl|effectif"
)
_PLACED = re.compile(r"^pos$|position|front|edge|^dist|furthest|farthest|extent|radius|^[mck]m$|^patch")


def is_counted(name: str) -> bool:
    """Whether a column's name says that it counts individuals."""
    return bool(_COUNTED.search(key_of(name)))


def words_of(header: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())


def speaks_of_places(header: str) -> bool:
    return any(map(_PLACED.search, words_of(header)))


def speaks_of_counts(header: str) -> bool:
    """As adults_gen1 and N_day7 do, and furthest_adult_day7 and week no. 3 do not."""
    header = re.sub(r"(?i)(?<=[a-z])[ _.]?(no|nr|number)\b[ _.]*(?=\d)", " ", header)
    counted = any(is_counted(word) or _TALLIED.fullmatch(word) for word in words_of(header))
    return counted and not speaks_of_places(header)


def typed(name: str) -> str:
    """A column's name as it is given to an option in a shell."""
    return name if re.fullmatch(r"[\w.,-]+", name) else f'"{name}"'


def names_of(role: str) -> list[str]:
    return " ".join(USUAL_NAMES[role]).split()


def key_of(name: str) -> str:
    """A name without its case, punctuation, or a unit in brackets, which R writes as `position..mm.`."""
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\w)(\s*[(\[].*[)\]]|\.\..+\.)$", "", as_text(name)).casefold())


def parts_of(given: str | Sequence[str]) -> list[str]:
    return given.split(",") if isinstance(given, str) else [as_text(name) for name in given]


def known_names(options: TableOptions) -> Known:
    given = [getattr(options, role, None) for role in USUAL_NAMES]
    names = {key_of(name) for value in given if value for name in parts_of(value)}
    names |= {name for role in USUAL_NAMES for name in names_of(role)}
    names |= set(map(key_of, options.where)) if isinstance(options.where, dict) else set()
    names -= {"", "t", "n", "x"}  # Single letters are as often labels.
    return lambda cell: key_of(cell) in names


def find_column(name: str, names: list[str]) -> int | None:
    """Case and punctuation may differ, but not signs that carry a meaning, as in `T!`, `Wolbachia+` or `-x`."""

    def loosely(text: str) -> str:
        return key_of(text) and key_of(text) + "".join(
            re.findall(r"[!<>=~+*/]|^-|-$", re.sub(r"[(\[].*[)\]]", "", text))
        )

    # A unit that the user typed must be the column's own.
    for spelling in (as_text, lambda text: as_text(text).casefold(), loosely):
        found = [place for place, other in enumerate(names) if spelling(other) == spelling(name) != ""]
        if spelling is loosely and re.search(r"[(\[]", name):
            found = [place for place in found if _letters(names[place]) in (_letters(name), key_of(name))]
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are called {name}. Rename all but one.")
        if found:
            return found[0]
    return None


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def column_named(name: str, names: list[str], option: str) -> int:
    if (found := find_column(name, names)) is None:
        raise InputError(f"--{option}: there is no column {name!r}. {nearest(name, filter(None, names[:60]))}")
    return found
