"""Which column is which: by the user's word, or by its usual names."""

import re
from dataclasses import dataclass, field
from itertools import chain

import numpy as np
import pandas as pd

from abm.errors import InputError
from analysis.tables.cells import labels, listed, loose_numbers
from analysis.tables.guesses import beside_positions, check_positions, doubt_censuses, tell_of_patches
from analysis.tables.names import USUAL_NAMES, column_named, key_of, names_of, parts_of, typed
from analysis.tables.options import TableOptions
from analysis.tables.sheet import Sheet
from analysis.tables.wide import Series, aligned, matching, series_by_patterns, series_in, sides_in

IDENTITY = ["treatment", "block", "replicate"]
NAMING = ["treatment", "block", "group", "replicate"]  # A group is read only where the user names its column.
_MEASURED = ("generation", "patch", "count", "position")
_RUN_COUNTS = {"replicate", "generation", "patch", "type", "count"}
_RUN_FRONTS = {"replicate", "side", "generation", "position"}
_WIDE_OPTIONS = {"patch": "patch_columns", "generation": "time_columns", "replicate": "replicate_columns"}
_WIDE_COMPETITOR = (
    'in a wide table, --competitor needs a series of columns beside the focal one, as in --patch-columns "A*" '
    '--competitor "B*", or the same with --time-columns. Otherwise give each count a row, and each species a column.'
)


class MissingTime(InputError):
    """The table has no column of generations, and so may be one of another kind."""


@dataclass
class Layout:
    """The columns in each role. In a wide table, each column of `spread` is one value of the role `across`."""

    of_counts: bool = True
    roles: dict[str, list[int]] = field(default_factory=dict)
    across: str | None = None
    spread: dict[int, str] = field(default_factory=dict)
    word: str = ""  # that the headers of `spread` share
    added: dict[int, list[int]] = field(default_factory=dict)  # to each of `spread`, from other series of counts
    competitor: dict[int, list[int]] = field(default_factory=dict)  # beside each of `spread`
    left_out: list[int] = field(default_factory=list)  # of `spread`, by a condition
    groups: dict[int, str] = field(default_factory=dict)  # the treatment that is written above a replicate's column

    @property
    def used(self) -> set[int]:
        return {
            *chain(*self.roles.values(), *self.added.values(), *self.competitor.values()),
            *self.spread,
            *self.left_out,
        }

    def unused(self, names: list[str]) -> list[int]:
        used = self.used
        return [place for place, name in enumerate(names) if name and place not in used]


def find_layout(sheet: Sheet, options: TableOptions) -> Layout:
    finder = _Finder(sheet, options)
    layout = finder.layout
    for role in IDENTITY:
        finder.find(role)
    finder.find_spread()
    if layout.across:
        of_fronts = options.side or layout.across == "side"
        layout.of_counts = layout.across == "patch" or (not of_fronts and finder.has_patches())
    elif options.position or options.side:
        layout.of_counts = False
    elif not (options.count or finder.has_patches() or finder.find("count")):
        layout.of_counts = not (finder.find("position") | finder.find("colonized"))
    if options.competitor and not layout.of_counts:
        raise InputError("it holds front positions, and --competitor needs counts. Leave that out.")
    if options.competitor and layout.across and not layout.competitor:
        raise InputError(_WIDE_COMPETITOR)
    if layout.across != "generation":
        finder.need("generation", ", or add one" if layout.across else ", or give --time-columns")
    if layout.across and not layout.of_counts:
        if layout.added:
            raise InputError("no column is clearly the patch, and only counts add up. Give --patch, or one pattern.")
        check_positions(sheet, layout.spread, chosen=bool(options.time_columns or options.replicate_columns))
    if layout.of_counts and layout.across != "patch":
        wide = "--position for front positions, or --patch-columns or --replicate-columns for a column of each"
        finder.need("patch", f", or give {wide}")
    if not layout.of_counts:
        finder.find("side")
    if not layout.across and layout.of_counts:
        finder.need("count", ", which adds up A,B, or give --replicate-columns or --time-columns for a column of each")
    elif not layout.across and not (finder.find("colonized") | finder.find("position")):
        finder.need("position")
    return layout


def assay_layout(sheet: Sheet, options: TableOptions, along: str, released: str | None = None) -> Layout:
    """Of counts by replicate, and `along` either "generation" or "patch" alone."""
    finder = _Finder(sheet, options)
    layout, roles = finder.layout, finder.layout.roles
    if along == "patch" and (released or "released" in map(key_of, sheet.names)):
        roles["released"] = [column_named(released or "released", sheet.names, "released")]
    for role in IDENTITY:
        finder.find(role)
    if along == "generation" and "replicate" not in roles and finder.has_patches() and finder.find("patch"):
        roles["replicate"] = roles.pop("patch")  # Each closed patch is one.
    if any(getattr(options, option) for option in _WIDE_OPTIONS.values()):
        finder.find_spread()
    elif not options.count:
        finder.find_series(along)
    if options.competitor and layout.across and not layout.competitor:
        raise InputError(_WIDE_COMPETITOR)
    if layout.across != along:
        finder.need(along, f", or give --{_WIDE_OPTIONS[along].replace('_', '-')}")
    if not layout.across:
        finder.need("count", ", which adds up A,B, or give --replicate-columns")
    for role in {"generation", "patch", "side"} - {along}:
        roles.pop(role, None)
    return layout


def treatment_columns(sheet: Sheet, options: TableOptions) -> dict[str, list[int]]:
    """That role alone, if the table has it."""
    finder = _Finder(sheet, options)
    finder.find("treatment")
    return finder.layout.roles


class _Finder:
    def __init__(self, sheet: Sheet, options: TableOptions) -> None:
        self._sheet, self._names, self._options, self.layout = sheet, sheet.names, options, Layout()
        self._roles = roles = self.layout.roles
        patterned = "*" in str(options.competitor) and options.competitor not in sheet.names
        if patterned and not (options.patch_columns or options.time_columns):
            raise InputError(_WIDE_COMPETITOR)
        for role in USUAL_NAMES:
            if role == "competitor" and any(getattr(options, option) for option in _WIDE_OPTIONS.values()):
                continue
            if given := getattr(options, role, None):
                several = role in (*NAMING, "count", "competitor") and given not in sheet.names
                roles[role] = [
                    column_named(name, sheet.names, role) for name in (parts_of(given) if several else [given])
                ]
        measured = [place for role in (*_MEASURED, "competitor") for place in roles.get(role, ())]
        if twice := [place for place in measured if measured.count(place) > 1 or place in roles.get("replicate", ())]:
            raise InputError(f"column {sheet.names[twice[0]]} is given for two roles. Name another.")
        _mark_run(sheet.names, roles)
        self._mark_species()

    def _mark_species(self) -> None:
        """A run names each row's species. To choose one with --where is to read that alone."""
        for place in self._free():
            if self._names[place] != "species" or "species" in str(self._options.where):
                continue
            if set(labels(self._sheet.cells[place]).categories) <= {"focal", "competitor"}:
                if self._options.competitor:
                    raise InputError("its column species already tells the competitor's rows. Leave out --competitor.")
                self._roles["species"] = [place]

    def _free(self) -> list[int]:
        """R calls its own numbering of the rows X."""
        return [
            place
            for place in self.layout.unused(self._names)
            if not (self._names[place] == "X" and place == 0 and self._numbers_the_rows(place))
        ]

    def _numbers_the_rows(self, place: int) -> bool:
        return self._sheet.cells[place].is_unique

    def _is_fixed(self, place: int) -> bool:
        """Whether a column is the same throughout each replicate, like its number of founders."""
        top = self._sheet.cells.head(100_000)
        keys = [labels(top[one]).codes for role in NAMING for one in self._roles.get(role, ())]
        groups = top.assign(code=labels(top[place]).codes).groupby(keys or np.zeros(len(top)))["code"]
        return bool(groups.size().max() > 1 and groups.nunique().max() == 1)

    def _varying_numbers(self) -> list[int]:
        top = self._sheet.cells.head(1000)
        numeric = [place for place in self._free() if np.isfinite(loose_numbers(top[place])).mean() > 0.5]
        return [place for place in numeric if not self._is_fixed(place)]

    def find(self, role: str) -> bool:
        """A measured column that never changes is taken only where there is no other of such a name."""
        if role in self._roles:
            return True
        groups = [[one for one in self._free() if self._is_called(one, role, group)] for group in USUAL_NAMES[role]]
        if role in _MEASURED and sum(map(len, groups)) > 1:
            groups = [[one for one in group if not self._is_fixed(one)] for group in groups] + groups
        if not (found := next(filter(None, groups), [])):
            return False
        names = [self._names[place] for place in found]
        if len(found) > 1:
            nameable = len(set(names)) == len(names) and role != "colonized"
            mend = f"Choose one, as in --{role} {typed(names[0])}" if nameable else "Rename all but one"
            summed = f", or add them up with --count {typed(','.join(names))}" * (role == "count" and nameable)
            second = " If one counts a second species, give it to --competitor." * bool(summed)
            raise InputError(f"the columns {listed(names)} could each be the {role}. {mend}{summed}.{second}")
        self._roles[role] = found
        return True

    def _is_called(self, place: int, role: str, group: str) -> bool:
        key = key_of(self._names[place])
        return key in group.split() or (role == "count" and bool(re.match("(?!.*dead).*count(?!r?y|e[rd])", key)))

    def need(self, role: str, otherwise: str = "") -> None:
        if not self.find(role):
            columns = listed(list(filter(None, self._names)), 20)
            refusal = MissingTime if role == "generation" else InputError
            raise refusal(f"no column is clearly the {role}. Name it with --{role}{otherwise}. Columns: {columns}.")
        place = self._roles[role][0]
        if (
            role == "count"
            and not self._options.count
            and self._is_fixed(place)
            and (others := self._varying_numbers())
        ):
            raise InputError(
                f"column {self._names[place]} never changes within a replicate, so it is hardly the count. Name that "
                f"with --count. Other columns of numbers: {listed([self._names[one] for one in others])}."
            )

    def has_patches(self) -> bool:
        """Whether a column of patches is given, or has a name that means nothing else. A fixed `site` is none."""
        named = [one for one in self._free() if key_of(self._names[one]) in " ".join(USUAL_NAMES["patch"][:-1]).split()]
        return "patch" in self._roles or any(
            key_of(self._names[one]).startswith("patch") or not self._is_fixed(one) for one in named
        )

    def find_spread(self) -> None:
        layout, options = self.layout, self._options
        for across, option in _WIDE_OPTIONS.items():
            if (pattern := getattr(options, option)) and across != "replicate":
                first, *others = series_by_patterns(pattern, self._names, self._free())
                layout.added = aligned(first, others, self._names)
                self._spread(across, first)
                return self._find_competitor(first)
            if pattern:
                self.find("generation")
                self.find("patch" if self.has_patches() else "side")
                if not (places := matching(pattern, self._names, self._free())):
                    raise InputError(
                        f"--replicate-columns: no column matches {pattern!r}. Columns: {listed(self._names, 20)}."
                    )
                return self._spread(across, Series(pattern, dict.fromkeys(places, "")))
        found = [one for one in series_in(self._names, self._free()) if len(one.numbers) >= (2 if one.role else 3)]
        keys = {key_of(self._names[one]) for one in self._free()}
        is_long = self.has_patches() and keys & set(USUAL_NAMES["count"][0].split())
        if is_long or options.count or options.position:
            return None
        if not (found := self._beside_positions(found)):
            sides = {} if self.has_patches() or options.side else sides_in(self._names, self._free())
            return self._spread("side", Series("side", sides)) if sides else None
        if len(found) > 1:
            raise self._several(found)
        series = found[0]
        layout.spread = series.numbers  # so that none of them is taken for another role
        across = self._across(series)
        if across == "replicate" and not series.role:  # These are as likely to be repeated counts.
            layout.spread = {}
            return None
        if not series.role:
            (tell_of_patches if across == "patch" else doubt_censuses)(self._sheet, series)
        return self._spread(across, series)

    def find_series(self, along: str) -> None:
        """In an assay, one of replicates if the table has a column for what it runs `along`, and otherwise of that."""
        if {key_of(self._names[one]) for one in self._free()} & set(USUAL_NAMES["count"][0].split()):
            return
        if found := [one for one in series_in(self._names, self._free()) if len(one.numbers) >= (2 if one.role else 3)]:
            self.layout.spread = {column: "" for one in found for column in one.numbers}
            across = "replicate" if found[0].role != along and self.find(along) else along
            flag = f"--{_WIDE_OPTIONS[across].replace('_', '-')}"
            if len(found) > 1 or found[0].role not in (None, across, "patch" if across == "replicate" else None):
                raise InputError(
                    f"it is not clear which columns hold the counts of each {across}. Name them, as in {flag} "
                    f'"{found[0].pattern}", or check the kind.'
                )
            self._spread(across, found[0])

    def _find_competitor(self, focal: Series) -> None:
        if given := self._options.competitor:
            try:
                series = series_by_patterns(",".join(parts_of(given)), self._names, self._free())
                self.layout.competitor = aligned(focal, series, self._names)
            except InputError:
                raise InputError(f"{_WIDE_COMPETITOR} Both series need the same numbers.") from None

    def _across(self, series: Series) -> str:
        if series.role and not (series.role == "generation" and self._options.generation):
            return series.role
        return "generation" if not self.find("generation") else "replicate" if self.has_patches() else "patch"

    def _several(self, found: list[Series]) -> InputError:
        examples = listed([self._names[min(one.numbers)] for one in found])
        across = self._across(found[0])
        flag = f"--{_WIDE_OPTIONS[across].replace('_', '-')}"
        advice = f'Choose one, as in {flag} "{found[0].pattern}"'
        alike = [one.pattern for one in found if set(one.numbers.values()) == set(found[0].numbers.values())]
        if len(alike) == 1:
            advice += ", or if they continue one another, rename them alike"
        elif across == "patch" or (across == "generation" and self.has_patches()):
            advice += f', or add them up with {flag} "{",".join(alike)}"'
        return InputError(f"it has several series of columns, beginning with {examples}. {advice}.")

    def _beside_positions(self, found: list[Series]) -> list[Series]:
        keys = {one: key_of(self._names[one]) for one in self._free()}
        fronts = [one for one, key in keys.items() if key in names_of("position") and key != "x"]
        if not found or self.has_patches() or not (fronts := [one for one in fronts if not self._is_fixed(one)]):
            return found
        timed = "generation" in self._roles or any(key in names_of("generation") for key in keys.values())
        return beside_positions(self._sheet, found, fronts[0], timed)

    def _spread(self, across: str, series: Series) -> None:
        self.layout.across, self.layout.word = across, series.word
        self.layout.spread = (
            {place: self._names[place] for place in series.numbers} if across == "replicate" else series.numbers
        )
        above = dict(enumerate(self._sheet.above))
        titles = pd.Series({place: above.get(place) or None for place in series.numbers}, dtype=object).ffill()
        if titles.nunique() > 1 and across == "replicate" and titles.notna().all() and "treatment" not in self._roles:
            self.layout.groups = titles.to_dict()
            self._sheet.notes.append("The row above the header is read as the columns' treatments.")
        elif 1 < titles.nunique() < len(titles):
            self._sheet.warnings.append(
                f"The row above the header ({listed(list(titles.dropna().unique()))}) is not read. If it tells "
                "populations apart, give it a column."
            )


def _mark_run(names: list[str], roles: dict[str, list[int]]) -> None:
    """In a run's own tables the dispersal types and the ages add up, and the swept keys are the treatment."""
    from abm.scenario import Scenario

    for own in (_RUN_COUNTS, _RUN_FRONTS):
        swept = [place for place, name in enumerate(names) if name not in {*own, "point", "age", "species"}]
        if own <= set(names) and all(names[place].split(".")[0] in Scenario.model_fields for place in swept):
            if swept:
                roles.setdefault("treatment", swept)
            for name in ("type", "age") if own is _RUN_COUNTS else ():
                if name in names and not any(names.index(name) in places for places in roles.values()):
                    roles[name] = [names.index(name)]
