"""A fit's whole posterior, over all its models, in a form that can be stored and run again."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Ints
from abm.lab import Starts
from abm.scenario import Scenario
from abm.scenario.edits import assign, is_among, or_removed
from analysis.assays.design import planned
from analysis.designs.design import Design
from analysis.designs.treatments import point_label

DRAWS = 1000

Tables = dict[str, Any]  # of a scenario


class Setup(NamedTuple):
    """How one treatment was reared and measured, where its scenario does not say. `blocks` are its replicates'."""

    settings: dict[str, Any]
    blocks: Ints
    threshold: float | None = None
    starts: Starts | None = None

    @classmethod
    def of(cls, design: Design) -> "Setup":
        tables = design.scenario.to_dict()
        settings = {f"front.{key}": tables["front"][key] for key in ("measure", "threshold")} | {"front.burn_in": 0}
        settings |= {"engine": tables["engine"], "landscape.window": "off", "start": tables["start"]}
        return cls(settings, design.blocks, design.threshold, design.starts)

    def design(self, treatment: str, scenario: Scenario) -> Design:
        """For a new experiment of this kind. An observed start is as the table, or the lack of one, made it."""
        observed = scenario.start.kind == "observed"
        starts, made = self.starts if observed else None, observed and not (self.starts and scenario.start.at)
        own = {key: one for key, one in self.settings.items() if made or key != "start"}
        new = planned(treatment, scenario.at(own))
        return replace(new, last=0 * self.blocks, blocks=self.blocks, threshold=self.threshold, starts=starts)


@dataclass(frozen=True)
class Ensemble:
    """Equally likely `draws`: each has the `scenario` that names one of the `models`, and its keys' values.

    A model's tables have every default filled in. `best` names the one to report, which is at its medians.
    """

    models: dict[str, Tables]
    best: str
    draws: pd.DataFrame
    setups: dict[str, Setup] = field(default_factory=dict)

    @classmethod
    def of_listed(
        cls, fitted: Mapping[str, Scenario], best: str, posterior: pd.DataFrame, models: pd.DataFrame
    ) -> "Ensemble":
        """From posterior.csv and models.csv."""
        weights = posterior["weight"] * posterior["scenario"].map(models.set_index("scenario")["probability"])
        rows = np.searchsorted(np.cumsum(weights / weights.sum())[:-1], (np.arange(DRAWS) + 0.5) / DRAWS)
        draws = posterior.iloc[rows].drop(columns="weight").dropna(axis=1, how="all").reset_index(drop=True)
        return cls({name: _unswept(one) for name, one in fitted.items()}, best, draws)

    def __len__(self) -> int:
        return len(self.draws)

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        return [{label: one for label, one in row.items() if pd.notna(one)} for row in self.draws.to_dict("records")]

    def model(self, treatment: str, name: str | None = None) -> Tables:
        """By default the one to report."""
        tables = self.models[name or self.best]
        own = tables.get("treatments", {}).get(treatment, {})
        return assign(tables, {key: or_removed(key, one) for key, one in own.items()} | {"treatments": None})

    def values(self, row: int, treatment: str) -> dict[str, float]:
        """One draw's estimated keys. A treatment that the fit did not have gets the mean of those that vary."""
        draw, found, others = self._rows[row], {}, dict[str, list[float]]()
        own = list(self.models[draw["scenario"]].get("treatments", {}).get(treatment, {}))
        for label, value in draw.items():
            key, _, whose = label.partition(" (")
            if whose == f"{treatment})":
                found[key] = value
            elif key != "scenario" and not is_among(key, own):
                others.setdefault(key, []).append(value)
        return {key: sum(values) / len(values) for key, values in others.items()} | found

    @cached_property
    def _first_of_best(self) -> int | None:
        return next((row for row, draw in enumerate(self._rows) if draw["scenario"] == self.best), None)

    def estimated(self, treatment: str) -> list[str]:
        """The keys of the model to report."""
        return [] if self._first_of_best is None else list(self.values(self._first_of_best, treatment))

    def tables(self, row: int, treatment: str) -> Tables:
        return assign(self.model(treatment, self._rows[row]["scenario"]), self.values(row, treatment))


def _unswept(scenario: Scenario) -> Tables:
    """Each point of a sweep becomes the treatment that has its values as a label."""
    tables = scenario.to_dict()
    own = tables.get("treatments", {})
    points = (
        {point_label(one): one for one in scenario.points} if scenario.sweep and len(scenario.points) <= 10_000 else {}
    )
    return tables | {
        "sweep": {},
        "treatments": {name: points.get(name, {}) | own.get(name, {}) for name in points | own},
    }


def evenly(rows: Any, count: int) -> list[int]:
    """So many of these rows. Draws of like models stand together, so each kind keeps its share."""
    return [int(rows[at]) for at in ((np.arange(count) + 0.5) / count * len(rows)).astype(int)]


def settings_between(tables: Tables, other: Tables, prefix: str = "") -> dict[str, Any]:
    """The dotted keys that make the `other` of these `tables`."""
    found: dict[str, Any] = {}
    for key in (one for one in {**tables, **other} if prefix or one != "description"):
        own, new = tables.get(key), other.get(key)
        if isinstance(own, dict) and isinstance(new, dict) and own.get("kind") == new.get("kind") and key != "maps":
            found |= settings_between(own, new, f"{prefix}{key}.")
        elif own is not new and own != new:
            found[prefix + key] = new
    return found
