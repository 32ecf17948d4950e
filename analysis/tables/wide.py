"""The headers of a wide table, which has a column for each patch, time or replicate."""

import re
from collections import defaultdict
from dataclasses import dataclass
from fnmatch import fnmatchcase

from abm.errors import InputError
from analysis.tables.cells import listed
from analysis.tables.names import names_of
from analysis.tables.times import date_form

_NUMBER = re.compile(r"([+-]?\d+(?:[.,]\d+)?)")
_WORDS = {
    "generation": [*names_of("generation"), "g", "d", "wk", "h", "yr", "dpi"],
    "replicate": [*names_of("replicate"), "r", "plate", "dish", "flask", "trial"],
    "patch": [*(name for name in names_of("patch") if name not in ("x", "position")), "p"],
}


@dataclass(frozen=True)
class Series:
    """Columns whose headers differ in one number or date, and that number as text. `word` is what they share."""

    word: str
    numbers: dict[int, str]

    @property
    def role(self) -> str | None:
        """What the shared word says that they are."""
        if all(map(date_form, self.numbers.values())):
            return "generation"
        words = re.findall(r"[^\W\d_]+", self.word)
        return next((role for word in words for role, known in _WORDS.items() if word in known), None)


def series_in(names: list[str], places: list[int]) -> list[Series]:
    """Every series among these columns, the longest first."""
    families: dict[str, dict[int, list[str]]] = defaultdict(dict)
    for place in places:
        name = names[place].replace("−", "-")
        if date_form(date := name.removeprefix("X").removesuffix(" 00:00:00")):
            families["date"][place] = [date]
        elif len(parts := _NUMBER.split(name)) > 1:
            families["#".join(parts[::2]).casefold()][place] = parts[1::2]
    for word in sorted(families, key=len, reverse=True):  # R writes -2 as X.2, beside X2.
        if (positive := word.replace(".#", "#", 1)) != word and positive in families:
            families[positive] |= {place: [f"-{first}", *rest] for place, (first, *rest) in families.pop(word).items()}
    found = []
    for word, family in families.items():
        varying = [slot for slot in zip(*family.values(), strict=True) if len(set(slot)) > 1]
        if len(varying) == 1:
            hyphenated = word[0] != "#" and all(number.startswith("-") for number in varying[0])  # box-1, box-2, …
            found.append(Series(word, dict(zip(family, (one[hyphenated:] for one in varying[0]), strict=True))))
    return sorted(found, key=lambda series: -len(series.numbers))


def matching(pattern: str, names: list[str], places: list[int]) -> list[int]:
    """Square brackets are a set of letters, as in a shell, unless only their literal reading matches."""
    for spelling in (pattern, pattern.replace("[", "[[]")):
        if found := [place for place in places if fnmatchcase(names[place].casefold(), spelling.casefold())]:
            return found
    return []


def series_by_pattern(pattern: str, names: list[str], places: list[int]) -> Series:
    """The number is the one that varies, or else that which the pattern's * stands for."""
    chosen = matching(pattern, names, places)
    if len(found := series_in(names, chosen)) == 1:
        return found[0]
    before, _, after = pattern.casefold().partition("*")
    numbers = {place: names[place].casefold().removeprefix(before).removesuffix(after).strip() for place in chosen}
    if numbers and all(_NUMBER.fullmatch(number) or date_form(number) for number in numbers.values()):
        return Series(pattern.casefold(), numbers)
    raise InputError(
        f"the columns that match {pattern!r} must differ in one number alone, as P1, P2, …. "
        f"Change the pattern. Columns: {listed(list(filter(None, names)), 20)}."
    )
