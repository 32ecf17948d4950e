"""What the user changes in a fit, made in every draw whose model has a place for it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError, nearest
from abm.scenario import Scenario
from abm.scenario.edits import assign, dotted, is_among, or_removed
from abm.scenario.sweep import as_text
from analysis.designs.treatments import TreatmentSettings
from analysis.inference.ensemble import Ensemble, Tables, settings_between
from analysis.inference.family.findings import chance_in_words
from analysis.inference.unknowns import stem_of

_FEWEST = 10  # draws
_NOTICED = 0.05  # of the draws, that are left out


def numbers_in(tables: Tables) -> dict[str, Any]:
    """Its numbers and its lists of them, by dotted key. Each entry of a list of [ages] has a key too."""
    found, waiting = {}, list(dotted({key: one for key, one in tables.items() if key != "maps"}).items())
    for key, value in waiting:
        if isinstance(value, list) and key.startswith("ages."):
            waiting += [(f"{key}.{place}", one) for place, one in enumerate(value, 1)]
        if isinstance(value, list | int | float) and np.asarray(value).dtype.kind in "if":
            found[key] = value
    return found


def _meaning(key: str, tables: Tables, *, outright: bool) -> object:
    """What must be alike in two models, for a key to be multiplied in both; or given one value `outright`."""
    own = tables.get("competitor", {}) if key.startswith("competitor.") else tables
    logarithm = key.endswith("growth.rate") and own.get("growth", {}).get("kind", "").startswith("ricker")
    if not outright or not is_among(
        key.removeprefix("competitor."), ["growth.rate", "landscape.capacity", "dispersal"]
    ):
        return logarithm
    # With ages, these describe only births, or only those that move. And a width is that of those who leave.
    ages, leaving = tables.get("ages"), own.get("dispersal", {}).get("propensity")
    moves = "dispersal." in key and (leaving["kind"] if isinstance(leaving, dict) else leaving == 1)
    return logarithm, ages and (ages.get("names"), ages.get("fecundities")), moves


def place_of(key: str, ensemble: Ensemble, row: int, treatment: str, *, outright: bool = False) -> str | None:
    """A key of the reported model, as this draw has it. None if it lacks it, or if it means something else there."""
    reported, own = ensemble.model(treatment), ensemble.tables(row, treatment)
    # A value that one model estimates may be a mere default in another, as a chance of leaving is where all leave.
    keys = ensemble.values(row, treatment) if key in ensemble.estimated(treatment) else numbers_in(own)
    place = key if key in keys else next((one for one in keys if stem_of(one) == stem_of(key)), None)
    return place if _meaning(key, own, outright=outright) == _meaning(key, reported, outright=outright) else None


@dataclass(frozen=True)
class Change:
    """Dotted keys that get new values, and those that are multiplied."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    times: Mapping[str, float] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.settings or self.times)

    def __str__(self) -> str:
        told = [f"{key} = {as_text('off' if one is None else one)}" for key, one in self.settings.items()]
        return ", ".join(told + [f"{key} × {factor:g}" for key, factor in self.times.items()])

    def made(self, tables: Tables, places: Mapping[str, str | None] | None = None) -> Tables:
        """`places` are the keys as these tables have them."""
        at = {key: (places or {}).get(key) or key for key in (*self.settings, *self.times)}
        numbers = numbers_in(tables) if self.times else {}
        settings = {at[key]: or_removed(key, one) for key, one in self.settings.items()}
        return assign(tables, settings | {at[key]: np.multiply(numbers[at[key]], by) for key, by in self.times.items()})

    def check(self, tables: Tables) -> None:
        """Against the reported model."""
        numbers = numbers_in(tables)
        for key, factor in self.times.items():
            if key in self.settings:
                raise InputError(f"{key} is given to both --set and --times. Leave one out.")
            if not math.isfinite(factor):
                raise InputError(f"--times {key}: the factor must be a number, not {factor}.")
            if key not in numbers:
                inside = [one for one in numbers if one.startswith(f"{key}.")]
                others = [one for one in numbers if "." in one and not one.startswith("front.")]
                hint = f"It has {', '.join(inside[:6])}." if inside else f"{nearest(key, others)} --set can add a key."
                raise InputError(f"--times {key}: the fitted model has no such number. {hint}")
            if not np.any(numbers[key]):
                raise InputError(f"--times {key}: it is 0 in the fitted model, and would stay so. Give it with --set.")
        for key in ("growth.rate", "competitor.growth.rate"):
            changes = _meaning(key, tables, outright=False) != _meaning(key, self.made(tables), outright=False)
            if changes and not is_among(key, list(self.settings)):
                raise InputError(
                    f"with {self}, the fitted {key} would change its meaning: in Ricker growth it is a "
                    "logarithm. Set it too."
                )
        try:
            Scenario.from_dict(self.made(tables))
        except InputError as error:
            counted = tables["start"]["kind"] == "observed" and "start." in str(error)
            hint = " The fit began from your first censuses. For a release, set start.kind=release too." * counted
            raise InputError(f"with {self}, the fitted model cannot be run: {error}{hint}") from None


class Changed(NamedTuple):
    """The `rows` of the draws that took a change; and by treatment, for each of them, the keys that make its scenario
    out of the reported one: `before` the change, and `after` it is made in both."""

    rows: list[int]
    before: dict[str, list[dict[str, Any]]]
    after: dict[str, list[dict[str, Any]]]
    warnings: list[str]


def changed(ensemble: Ensemble, changes: Mapping[str, Change]) -> Changed:
    """With each treatment's change."""
    points, lacking = {name: dict[int, tuple[Any, Any]]() for name in changes}, dict[str, set[int]]()
    for treatment, change in changes.items():
        change.check(reported := ensemble.model(treatment))
        keys, problems = [key for key in (*change.settings, *change.times) if key in numbers_in(reported)], []
        old, new = Scenario.from_dict(reported), Scenario.from_dict(made := change.made(reported))
        for row in range(len(ensemble)):
            places, own = (
                {key: place_of(key, ensemble, row, treatment, outright=key in change.settings) for key in keys},
                ensemble.tables(row, treatment),
            )
            if absent := [key for key in keys if places[key] is None]:
                lacking.setdefault(absent[0], set()).add(row)
                continue
            pair = settings_between(reported, own), settings_between(made, change.made(own, places))
            if not (problem := _problem(new, pair[1])):
                points[treatment][row] = pair
            elif not _problem(old, pair[0]):  # The far tail of a posterior may hold values that make no sense together.
                problems.append(problem)
        if problems:
            raise InputError(
                f"with {change}, {len(problems):,} of the fit's {len(ensemble):,} draws cannot be run. In one of them, "
                f"{problems[0]} Make a smaller change."
            )
    rows = sorted(set.intersection(*map(set, points.values())))
    if len(rows) < _FEWEST:
        raise InputError(
            f"only {len(rows)} of the fit's draws have {', '.join(lacking) or 'values that can be run'}. "
            "Fit again, --with the mechanism that has it."
        )
    warnings = [
        f"{chance_in_words(len(own) / len(ensemble)).capitalize()} of the fit's draws are of models that lack {key}, "
        "or give it another meaning. They are left out, so the answer holds only if a model that has it is right."
        for key, own in lacking.items()
        if len(own) > _NOTICED * len(ensemble)
    ]
    before, after = ({name: [own[row][side] for row in rows] for name, own in points.items()} for side in (0, 1))
    return Changed(rows, before, after, warnings)


def points_of(
    ensemble: Ensemble, settings: Mapping[str, Any], own: TreatmentSettings, treatments: Iterable[str]
) -> tuple[dict[str, list[dict[str, Any]]], list[str]]:
    """Each treatment's draws `after` these `settings` and its `own`, with the models mixed; and any warnings."""
    shared = {key: value for key, value in settings.items() if not key.startswith(("sweep.", "prior.", "treatments"))}
    found = changed(ensemble, {name: Change(shared | dict(own.get(name, {}))) for name in treatments})
    mixed = np.random.default_rng(0).permutation(len(found.rows))
    return {name: [points[at] for at in mixed] for name, points in found.after.items()}, found.warnings


def _problem(scenario: Scenario, point: Mapping[str, Any]) -> str:
    try:
        scenario.at(point)
    except InputError as error:
        return str(error)
    return ""
