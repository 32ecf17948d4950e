"""The family of models: what each one assumes, and its scenario with priors scaled to the data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.scenario import Scenario
from abm.scenario.edits import assign
from abm.scenario.setting import Prior
from analysis.inference.unknowns import Unknown

# For each choice, its options in words. The first is the plainest.
OPTIONS: dict[str, dict[str, str]] = {
    "growth": {
        "beverton-holt": "growth that levels off at a capacity (Beverton-Holt)",
        "ricker": "growth that can overshoot a capacity (Ricker)",
        "ceiling": "unchecked breeding, with deaths where a patch holds more than its capacity",
    },
    "allee": {
        "": "",
        "mates": "an Allee effect, as if females had to find a mate",
        "threshold": "an Allee effect, with a density below which a patch declines",
    },
    "sexes": {"": "", "sexes": "chance in the number of females"},
    "mothers": {"": "", "unequal-mothers": "mothers of unequal fecundity"},
    "patches": {"": "", "unequal-patches": "patches that breed well or badly by chance"},
    "weather": {
        "": "",
        "own-weather": "good and bad generations, each replicate its own",
        "shared-weather": "good and bad generations, which a block's replicates share",
    },
    "lasting": {"": "", "unequal-replicates": "replicates that breed lastingly better or worse"},
    "kernel": {
        "neighbour": "moves to a neighbouring patch",
        "random-walk": "moves as a random walk",
        "laplace": "moves with a longer tail (Laplace)",
    },
    "leaving": {
        "": "",
        "some-stay": "a constant chance of leaving",
        "saturating": "a chance of leaving that rises from 0 with crowding",
        "linear": "a chance of leaving that changes steadily with crowding",
    },
    "distance": {"": "", "crowded-distance": "distances that change with crowding"},
    "clumps": {"": "", "clumps": "movement in clumps"},
    "order": {"": "", "disperse-first": "dispersal before breeding"},
}


class DataScales(NamedTuple):
    """Of the data: a high count, the longest advance of a front in a generation, and whether counts are inexact."""

    high_count: float
    advance: float
    inexact: bool = False


@dataclass(frozen=True)
class Model:
    """One option for each choice. A closed patch has no kernel."""

    growth: str = "beverton-holt"
    allee: str = ""
    sexes: str = ""
    mothers: str = ""
    patches: str = ""
    weather: str = ""
    lasting: str = ""
    kernel: str = ""
    leaving: str = ""
    distance: str = ""
    clumps: str = ""
    order: str = ""

    @property
    def name(self) -> str:
        return "+".join(option for option in vars(self).values() if option)

    @property
    def words(self) -> list[str]:
        return [OPTIONS[choice][option] for choice, option in vars(self).items() if option]

    @property
    def size(self) -> int:
        """How complicated it is: its effects and their keys."""
        return len(self.priors(DataScales(100, 1))) + bool(self.sexes)

    @property
    def crowded(self) -> bool:
        """Whether dispersal depends on density."""
        return self.leaving in ("saturating", "linear") or bool(self.distance)

    @property
    def core(self) -> tuple[str, str, str, bool]:
        """Models with the same core differ only in effects that can fade smoothly to nothing."""
        return self.growth, self.order, self.kernel, self.leaving == "saturating"

    def effects(self, values: Mapping[Unknown, Floats], scales: DataScales) -> dict[str, Floats]:
        """Its unknowns as coordinates that all models of its core share. An effect that a model lacks is 0."""
        high, found = scales.high_count, {}
        for unknown, value in values.items():
            key = unknown.key.removesuffix(".base").removesuffix(".intercept")
            if key == "dispersal.propensity":
                effect = 1 - value
            elif key.endswith(".slope"):
                effect = value * high
            elif key in ("growth.shape", "dispersal.concentration"):
                effect = np.log1p(high / 2 / (value + 1))
            elif key == "growth.individual_shape":
                effect = np.log1p(0.5 / value)
            elif key.endswith((".sd", ".error")):
                key, effect = key + self.weather * ("weather" in key), np.log1p((value / 0.05) ** 2)
            elif key == "sexes.mate_half" or (key == "growth.threshold" and self.growth != "beverton-holt"):
                effect = np.log1p(value)
            else:
                effect = np.log(value)
            found[f"{key} {unknown.treatment}"] = effect
        return found | {"sexes": np.full(len(effect), float(bool(self.sexes)))}

    def changed(self, **options: str) -> "Model":
        """With what those options need: mates need sexes, and moves to a neighbour a chance of leaving."""
        model = replace(self, **options)
        if model.allee == "mates" and not model.sexes:
            model = replace(model, allee="") if "sexes" in options else replace(model, sexes="sexes")
        if model.kernel == "neighbour":
            model = replace(model, leaving=model.leaving or "some-stay", distance="")
        return model

    def neighbours(self) -> Iterator["Model"]:
        """Those that differ in one choice, or that put one source of chance or of crowding in another's place."""
        for choice in fields(self):
            yield from (self.changed(**{choice.name: option}) for option in OPTIONS[choice.name])
        for kernel in OPTIONS["kernel"]:
            yield self.changed(kernel=kernel, leaving="")
            yield self.changed(kernel=kernel, leaving="saturating", distance="")
        yield self.changed(leaving="", distance="crowded-distance")
        yield self.changed(leaving="linear", distance="")
        yield self.changed(sexes="", mothers="unequal-mothers")
        yield self.changed(sexes="sexes", mothers="")

    def settings(self) -> dict[str, Any]:
        """The keys that are not estimated."""
        found: dict[str, Any] = {"growth.kind": self.growth, "order": self.order or "grow-first"}
        if self.growth == "ceiling":
            found |= {"growth.kind": "linear", "competition.kind": "binomial"}
        if self.allee == "threshold" and self.growth != "beverton-holt":
            found["growth.kind"] = "ricker-allee" if self.growth == "ricker" else "allee-ramp"
        if self.sexes:
            found["sexes.female_share"] = 0.5
        if self.patches:
            found["growth.noise"] = "negative-binomial"
        chance = {"of": "births", "kind": "random"}
        if self.weather:
            shared = "block" if self.weather == "shared-weather" else "replicate"
            found["factor.weather"] = {**chance, "by": ["generation"], "shared": shared}
        if self.lasting:
            found["factor.replicate"] = chance
        if self.kernel:
            found["dispersal.kernel.kind"] = self.kernel
        if self.leaving in ("saturating", "linear"):
            found["dispersal.propensity.kind"] = self.leaving
        if self.distance:
            found[f"{self._width}.kind"] = "exponential"
        return found

    @property
    def _width(self) -> str:
        return "dispersal.kernel.steps" if self.kernel == "random-walk" else "dispersal.kernel.variance"

    def priors(self, scales: DataScales) -> dict[str, Prior]:
        count, widths = scales.high_count, (0.01, 3 * max(scales.advance, 2) ** 2)
        moves_far, hard_threshold = self.kernel in ("random-walk", "laplace"), self.growth == "beverton-holt"
        ratios = {
            "growth.rate": (0.01, 4.1) if self.growth == "ricker" else (1.01, 60),
            "landscape.capacity": (max(count / 20, 1), 30 * count),
            "growth.threshold": self.allee == "threshold" and (1 if hard_threshold else 0.1, count / 2 + 2),
            "sexes.mate_half": self.allee == "mates" and (0.05, count / 2),
            "growth.individual_shape": self.mothers and (0.02, 30),
            "growth.shape": self.patches and (0.5, 2000),
            "factor.weather.sd": self.weather and (0.015, 1),
            "factor.replicate.sd": self.lasting and (0.015, 1),
            self._width + ".base" * bool(self.distance): moves_far and widths,
            # Where moves have one length, only this says how sedentary the animals are, over orders of magnitude.
            "dispersal.propensity": self.leaving == "some-stay" and not moves_far and (0.001, 1),
            "dispersal.propensity.half": self.leaving == "saturating" and (count / 100, 300 * count),
            "dispersal.concentration": self.clumps and (0.1, 2000),
            "census.error": scales.inexact and (0.01, 1),
        }
        differences = {
            "dispersal.propensity": self.leaving == "some-stay" and moves_far and (0, 1),
            "dispersal.propensity.intercept": self.leaving == "linear" and (0, 1),
            "dispersal.propensity.slope": self.leaving == "linear" and (-1.5 / count, 1.5 / count),
            f"{self._width}.slope": self.distance and (-3 / count, 3 / count),
        }
        return {
            key: Prior(kind=kind, low=float(f"{ends[0]:.3g}"), high=float(f"{ends[1]:.3g}"))  # type: ignore[arg-type, index]
            for kind, table in (("log-uniform", ratios), ("uniform", differences))
            for key, ends in table.items()  # type: ignore[attr-defined]
            if ends
        }

    def scenario(self, tables: dict[str, Any], scales: DataScales) -> Scenario:
        """`tables` describe the experiment."""
        priors = self.priors(scales)
        own = assign(tables, {**self.settings(), **{key: prior.median for key, prior in priors.items()}})
        stated = {key: prior.model_dump() for key, prior in priors.items()}
        return Scenario.from_dict({**own, "description": "; ".join(self.words) + ".", "prior": stated})
