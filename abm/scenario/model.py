"""The whole scenario: how it is made, changed and stored."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any, NoReturn

import tomli_w
from pydantic import ValidationError

from abm.errors import InputError
from abm.model import Model
from abm.scenario.checks import check_combination
from abm.scenario.edits import apply_settings, assign, has_key, or_removed, plain
from abm.scenario.maps import Grid, resized, sized_by_map, with_maps
from abm.scenario.messages import explain
from abm.scenario.priors import with_medians, within_range
from abm.scenario.resolved import Resolved
from abm.scenario.setting import Prior
from abm.scenario.sweep import Sweep, as_text


def _part(name: str) -> Any:
    return property(attrgetter(f"focal.{name}"))


class Scenario(Resolved):
    """A checked, frozen description of one experiment. Its attributes are the keys of a scenario file.

    Make one with `load` or `Scenario.from_dict`. In a scenario with a sweep, the swept keys hold their first values.
    """

    # Parts of the model, under the names that users' scripts know.
    offspring = _part("offspring")
    propensity = _part("propensity")
    kernel_width = _part("kernel.width")
    mated_share = _part("mated_share")
    redrawn_share = _part("mutation")
    type_shares = _part("classes.shares")
    type_fecundities = _part("classes.fecundities")
    type_propensities = _part("classes.propensities")
    type_mortalities = _part("classes.mortalities")

    @classmethod
    def from_dict(
        cls, tables: Mapping[str, Any], settings: Mapping[str, Any] | None = None, *, folder: str | Path = "."
    ) -> "Scenario":
        """Validate nested tables, laid out as in a scenario file, after setting the dotted keys in `settings`.

        The files of its maps lie relative to `folder`.
        """
        given = with_maps(apply_settings(plain(tables), settings or {}), settings or {}, Path(folder))
        points = Sweep(given["sweep"])
        given = assign(given, points[0])
        own_class = "patch" in given or any(key.startswith("patch.") for key in given["prior"])
        if own_class and given.get("engine", "fast") == "fast":
            given["engine"] = "mesa"
        scenario = cls._validate_with_priors(given)
        for key, prior in scenario.prior.items():
            scenario.prior[key] = within_range(key, prior, scenario._tables, cls._validate)
        scenario._check_points()
        for label in scenario.treatments or ():
            try:
                scenario.for_treatment(label)
            except InputError as problem:
                raise InputError(f"treatments.{label}: {problem}") from None
        return scenario

    @classmethod
    def _validate(cls, tables: dict[str, Any], prefix: str = "") -> "Scenario":
        try:
            return cls.model_validate(sized_by_map(tables))
        except ValidationError as error:
            raise InputError(prefix + explain(error, cls, tables)) from None

    @classmethod
    def _validate_with_priors(cls, tables: dict[str, Any]) -> "Scenario":
        """A required key that has a prior and no value takes the prior's median."""
        try:
            return cls._validate(tables)
        except InputError:
            try:
                absent = {key: Prior(**prior) for key, prior in tables["prior"].items() if not has_key(tables, key)}
            except (ValidationError, TypeError):
                absent = {}
            return cls._validate(with_medians(tables, absent, cls._validate))

    def _check_points(self) -> None:
        """Refuse a swept value that is out of range, and a sweep in which no point tried makes sense.

        A combination that fails at only some points is those points' failure, when they are run.
        """
        first, tried = self.points[0], [self]
        for key, axis in self.points.axes.items():
            for place in range(len(axis)) if isinstance(axis, list) else (len(axis) // 2, len(axis) - 1):
                tried.append(self._validate(assign(self._unswept, {**first, key: axis[place]}), f"sweep.{key}: "))
        problems = []
        for scenario in tried:
            try:
                return check_combination(scenario)
            except InputError as problem:
                problems.append(problem)
        raise problems[0]

    def with_settings(self, settings: Mapping[str, Any]) -> "Scenario":
        """A copy with these dotted keys set, as by `--set`. They leave the sweep and the priors."""
        return self.from_dict(self._tables, settings if self._has_own_size else resized(settings))

    def for_treatment(self, label: str, settings: Mapping[str, Any] | None = None) -> "Scenario":
        """A copy with one treatment's own keys set, and then `settings`."""
        own = {key: or_removed(key, value) for key, value in (self.treatments or {}).get(label, {}).items()}
        return self.with_settings({"treatments": None, **own, **(settings or {})})

    @cached_property
    def points(self) -> Sweep:
        """The sweep's points, each a dict of the swept keys."""
        return Sweep(self.sweep)

    def at(self, point: Mapping[str, Any]) -> "Scenario":
        """The scenario with these dotted keys set, and with no sweep and no priors."""
        scenario = self._validate(assign(self._unswept, resized(point) if self.maps else point))
        check_combination(scenario)
        return scenario

    @property
    def _has_own_size(self) -> bool:
        """Whether landscape.patches was given, and is neither the default nor a map's."""
        return not self.maps and self.landscape.patches != "open"

    @cached_property
    def _tables(self) -> dict[str, Any]:
        return plain(self.model_dump(exclude_none=True))

    @cached_property
    def _unswept(self) -> dict[str, Any]:
        return {**self._tables, "sweep": {}, "prior": {}, "treatments": None}

    def __iter__(self) -> NoReturn:  # type: ignore[override]
        """Pydantic would list the keys, and `mesa.batch_run` would take each for a scenario."""
        raise TypeError("a Scenario is not iterable: see its points, or to_dict()")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self.to_toml(maps=False))

    def to_dict(self) -> dict[str, Any]:
        """Nested tables with every default filled in, which `from_dict` takes back."""
        return plain(self._tables)

    def to_toml(self, *, maps: bool = True) -> str:
        """The text of a scenario file, with the values of its `maps`. A user's function appears by its name alone."""
        kept = {key: value for key, value in self._tables.items() if value not in ("", {}) and (maps or key != "maps")}
        return tomli_w.dumps(storable(kept))


class Labelled(Scenario):
    """Each founder also has one of two neutral labels, with even odds. It is for the engine "fast" on a row."""

    LABELS = 2


class OneBout(Scenario):
    """Its step is one bout of movement, with no births and no competition, as in an assay of dispersal."""

    @cached_property
    def model(self) -> Model:
        return replace(Scenario.model.func(self), stages=("disperse", "census"))  # type: ignore[attr-defined]


def storable(value: Any) -> Any:
    """Nested tables that JSON and TOML can both hold: functions by name, and infinity spelt out."""
    if isinstance(value, dict):
        return {key: storable(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [storable(inner) for inner in value]
    if isinstance(value, Grid):
        return value.rows()
    return as_text(value) if callable(value) or value in (math.inf, -math.inf) else value
