"""The headers of a wide table, which has a column for each patch, time or replicate."""

import re
from collections import defaultdict
from dataclasses import dataclass
from fnmatch import fnmatchcase

from abm.errors import InputError
from analysis.tables.cells import listed
from analysis.tables.dates import date_form
from analysis.tables.names import names_of, words_of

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

    @property
    def pattern(self) -> str:
        """What selects it in an option."""
        return "*" if self.word == "date" else self.word.replace("#", "*")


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
        if set(words_of(word)) & {*_WORDS["generation"], *_WORDS["replicate"]} - {"r"}:
            continue  # left_day1 is no day before right_day1.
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


def series_by_patterns(given: str, names: list[str], places: list[int]) -> list[Series]:
    """One for each pattern, with commas between them."""
    patterns = [given] if matching(given, names, places) else [one.strip() for one in given.split(",")]
    return [_series_by_pattern(pattern, names, places) for pattern in patterns]


def aligned(first: Series, others: list[Series], names: list[str]) -> dict[int, list[int]]:
    """For each column of the first series, those of the others that have its number."""
    columns = [column for one in (first, *others) for column in one.numbers]
    for other in others:
        if sorted(other.numbers.values()) != sorted(first.numbers.values()) or len(set(columns)) < len(columns):
            raise InputError(
                f"the series that begin with {names[min(first.numbers)]} and {names[min(other.numbers)]} cannot be "
                "added up: each needs a column of its own for every number. Check the patterns, or add those columns."
            )
    by_number = [{number: column for column, number in one.numbers.items()} for one in others]
    return {column: [one[number] for one in by_number] for column, number in first.numbers.items() if others}


def _series_by_pattern(pattern: str, names: list[str], places: list[int]) -> Series:
    """The number is the one that varies, or else that which the pattern's * stands for."""
    chosen = matching(pattern, names, places)
    found = series_in(names, chosen)
    if len(found := [one for one in found if len(found) == 1 or one.pattern == pattern.casefold()]) == 1:
        return found[0]
    before, _, after = pattern.casefold().partition("*")
    numbers = {place: names[place].casefold().removeprefix(before).removesuffix(after).strip() for place in chosen}
    if numbers and all(_NUMBER.fullmatch(number) or date_form(number) for number in numbers.values()):
        return Series(pattern.casefold(), numbers)
    raise InputError(
        f"{pattern!r} must match columns that differ in one number alone, as P1, P2, …. Change the pattern, or "
        f"number the columns so. Columns: {listed(list(filter(None, names)), 20)}."
    )
