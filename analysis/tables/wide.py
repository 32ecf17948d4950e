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
# How headers write the patches left of the origin, and their twins on the right. R turns -2 into X.2.
_NEGATIVES = {r"(\.|m|minus|neg)#": "#", r"left": "right", r"\bl(?=[ _]?#)": "r", r"(?<=#)l\b": "r"}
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
        if any(number.startswith("-") for number in self.numbers.values()) and self.word.startswith("r"):
            return "patch"  # right of the origin, and no replicate
        words = re.findall(r"[^\W\d_]+", self.word)
        return next((role for word in words for role, known in _WORDS.items() if word in known), None)


def series_in(names: list[str], places: list[int]) -> list[Series]:
    """Every series among these columns, the longest first."""
    families: dict[str, dict[int, list[str]]] = defaultdict(dict)
    for place in places:
        name = names[place].replace("−", "-").replace("–", "-")
        if date_form(date := name.removeprefix("X").removesuffix(" 00:00:00")):
            families["date"][place] = [date]
        elif len(parts := _NUMBER.split(name)) > 1:
            families["#".join(parts[::2]).casefold()][place] = parts[1::2]
    for word in sorted(families, key=len, reverse=True):
        twins = (re.sub(negative, positive, word, count=1) for negative, positive in _NEGATIVES.items())
        if twin := next((one for one in twins if one != word and one in families), None):
            below = {place: [f"-{first}", *rest] for place, (first, *rest) in families.pop(word).items()}
            centre = [place for place in places if max(below) < place < min(families[twin])]
            zero = {place: ["0", *next(iter(below.values()))[1:]] for place in centre[: len(centre) == 1]}
            families[twin] = dict(sorted((families[twin] | below | zero).items()))
    found = []
    for word, family in families.items():
        varying = [slot for slot in zip(*family.values(), strict=True) if len(set(slot)) > 1]
        if len(varying) == 1:
            hyphenated = word[0] != "#" and all(number.startswith("-") for number in varying[0])  # box-1, box-2, …
            found.append(Series(word, dict(zip(family, (one[hyphenated:] for one in varying[0]), strict=True))))
    return sorted(found, key=lambda series: -len(series.numbers))


def sides_in(names: list[str], places: list[int]) -> dict[int, str]:
    """Two columns such as front_left and front_right, as the sides -1 and 1."""
    by_name = {names[place].casefold(): place for place in places}
    pairs = [(place, by_name.get(name.replace("left", "right"))) for name, place in by_name.items() if "left" in name]
    left, right = pairs[0] if len(pairs) == 1 else (0, None)
    return {} if right is None else {left: "-1", right: "1"}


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
