"""The family of models: what each one assumes, and its priors scaled to the data."""

import math
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from abm.scenario.setting import Prior
from analysis.designs.experiment import DataScales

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
    "adults": {
        "": "",
        "survivors": "adults that can live through a step",
        "slow-breeding": "adults that can live through a step, and bear only a tenth of the growth rate in each",
    },
    "young": {"": "", "maturing": "young that are not counted until they mature, a step or two later"},
    "trait": {"": "", "evolving": "heritable differences in movement, which evolve"},
    "rival": {"": "", "competitor": "a competitor, with its own growth and movement"},
}
_OF_MOVES = ("kernel", "leaving", "distance", "clumps", "trait")
# The last four options can go together in these ways, since a scenario has ages, a trait or a competitor.
ALIKE, STRUCTURED, CONTESTED = "alike", "structured", "contested"
_STRUCTURES = {
    ALIKE: [("", "", "", "")],
    STRUCTURED: [(*ages, "", "") for ages in product(OPTIONS["adults"], OPTIONS["young"])] + [("", "", "evolving", "")],
    CONTESTED: [("", "", "", "competitor")],
}
ALLEE, CROWDED = "allee", "crowded-dispersal"  # Each stands for any of several options.
MECHANISMS = {name: words for options in OPTIONS.values() for name, words in options.items() if name}
MECHANISMS |= {ALLEE: "an Allee effect of either kind", CROWDED: "dispersal that crowding changes in any way"}
# Beverton-Holt and Ricker growth give at least one birth a head, and survivors can do with fewer.
_SLOW_FECUNDITY, _SLOW_RATE = 0.1, 15
_WIDEST = 1000  # a random walk's most steps
# The newborn are eggs or young. Eggs crowd nobody, and take a step longer to mature.
_MATURING: dict[str, Any] = {"ages.names": ["egg", "young", "adult"], "ages.newborn": [1, 1, 0]}
_MATURING |= {"ages.transitions": [[0, 0, 0], [1, 0, 0], [0, 1, 0]], "ages.crowding": [0, 1, 1]}
_MATURING |= {f"ages.{key}": [0, 0, 1] for key in ("fecundities", "mobility", "counted")}


class Model(NamedTuple):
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
    adults: str = ""
    young: str = ""
    trait: str = ""
    rival: str = ""

    @property
    def name(self) -> str:
        return "+".join(option for option in self if option)

    @property
    def words(self) -> list[str]:
        return [OPTIONS[choice][option] for choice, option in self._asdict().items() if option]

    @property
    def mechanisms(self) -> set[str]:
        crowded = self.leaving in ("saturating", "linear") or self.distance
        return {*self, ALLEE * bool(self.allee), CROWDED * bool(crowded), "survivors" * bool(self.adults)} - {""}

    @property
    def possible(self) -> bool:
        """Mates need sexes, and moves to a neighbour need a chance of leaving and have one length."""
        lonely = self.allee == "mates" and not self.sexes
        return not (lonely or (self.kernel == "neighbour" and (self.distance or not self.leaving)))

    @property
    def slow(self) -> bool:
        return self.adults == "slow-breeding"

    @property
    def core(self) -> tuple[str | bool, ...]:
        """Models with the same core differ only in effects that can fade smoothly to nothing."""
        return self.growth, self.order, self.kernel, self.leaving == "saturating", self.adults, self.young

    @property
    def extras(self) -> int:
        """How many effects it has that a model could do without. A trait is two: individuals differ, and inherit."""
        chance = (self.allee, self.sexes, self.mothers, self.patches, self.weather, self.lasting, self.clumps)
        structure = (self.adults, self.slow, self.young, self.trait, self.trait)
        staying = self.leaving in ("some-stay", "linear") and self.kernel != "neighbour"
        return sum(map(bool, (*chance, self.distance, staying, self.leaving == "linear", *structure)))

    def settings(self) -> dict[str, Any]:
        """The keys that are not estimated."""
        found: dict[str, Any] = {"growth.kind": self.growth, "order": self.order or "grow-first"}
        found |= {"competition.kind": "none", "growth.noise": "negative-binomial" if self.patches else "poisson"}
        if self.growth == "ceiling":
            found |= {"growth.kind": "linear", "competition.kind": "binomial"}
        if self.rival:  # It has the focal species' kinds of growth and of moves, and the commonest sources of chance.
            found |= {"competitor.growth.kind": found["growth.kind"], "competitor.growth.noise": "negative-binomial"}
            found |= {"competitor.dispersal.kernel.kind": self.kernel, "competitor.dispersal.propensity.kind": "linear"}
        if self.young:
            found |= _MATURING
        if self.slow:
            found["ages.fecundities"] = [0, 0] * bool(self.young) + [_SLOW_FECUNDITY]
        if self.trait:
            found["trait.of"] = "propensity" if self.kernel == "neighbour" else "kernel"
        if self.allee == "threshold" and self.growth != "beverton-holt":
            found["growth.kind"] = "ricker-allee" if self.growth == "ricker" else "allee-ramp"
        if self.sexes:
            found["sexes.female_share"] = 0.5
        if self.weather:
            shared = "block" if self.weather == "shared-weather" else "replicate"
            found |= {"factor.weather.of": "births", "factor.weather.kind": "random"}
            found |= {"factor.weather.by": ["generation"], "factor.weather.shared": shared}
        if self.lasting:
            found |= {"factor.replicate.of": "births", "factor.replicate.kind": "random"}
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
        count, widths = scales.high_count, (0.01, min(3 * max(scales.advance, 2) ** 2, _WIDEST))
        moves_far, hard_threshold = self.kernel in ("random-walk", "laplace"), self.growth == "beverton-holt"
        leaving = {"some-stay": "dispersal.propensity", "linear": "dispersal.propensity.intercept"}.get(
            self.leaving, ""
        )
        least, most = 0.05 if self.adults and self.growth == "ceiling" else 1.01, _SLOW_RATE if self.slow else 60
        ratios = {
            "growth.rate": (0.01, round(math.log(most), 1)) if self.growth == "ricker" else (least, most),
            "landscape.capacity": (max(count / 20, 1), 30 * count),
            "growth.threshold": self.allee == "threshold" and (1 if hard_threshold else 0.1, count / 2 + 2),
            "sexes.mate_half": self.allee == "mates" and (0.05, count / 2),
            "growth.individual_shape": self.mothers and (0.02, 30),
            "growth.shape": self.patches and (0.5, 2000),
            "factor.weather.sd": self.weather and (0.015, 1),
            "factor.replicate.sd": self.lasting and (0.015, 1),
            self._width + ".base" * bool(self.distance): moves_far and widths,
            # Where moves have one length, only this says how sedentary the animals are, over orders of magnitude.
            leaving: leaving and not moves_far and (0.001, 1),
            "dispersal.propensity.half": self.leaving == "saturating" and (count / 100, 300 * count),
            "dispersal.concentration": self.clumps and (0.1, 2000),
            "census.error": scales.inexact and (0.01, 1),
            "ages.newborn.1": self.young and (0.02, 50),
            # Eggs and larvae often cannot move at all, so much of this prior lies next to 0.
            "ages.newborn_mobility": (self.adults or self.young)
            and not (self.order or scales.move_alike)
            and (0.002, 1),
            "trait.sd": self.trait and (0.15, 1.5),
        }
        differences = {
            leaving: leaving and moves_far and (0, 1),
            "dispersal.propensity.slope": self.leaving == "linear" and (-1.5 / count, 1.5 / count),
            f"{self._width}.slope": self.distance and (-3 / count, 3 / count),
            "dispersal.mortality": scales.losses and (0, 0.95),
            "ages.transitions" + ".3.3" * bool(self.young): self.adults and (0.1, 0.97),
            "ages.crowding.2": self.young and (0, 1),
            "trait.heritability": self.trait and (0.05, 1),
            "dispersal.competitor_weight": self.rival and CROWDED in self.mechanisms and (0, 2 * count / scales.rivals),
        }
        found = {
            key: _prior(kind, *ends)
            for kind, table in (("log-uniform", ratios), ("uniform", differences))
            for key, ends in table.items()  # type: ignore[attr-defined]
            if ends
        }
        return found | _competitor_priors(self.growth, self.kernel, scales) if self.rival else found


@cache
def _competitor_priors(growth: str, kernel: str, scales: DataScales) -> dict[str, Prior]:
    """As the focal species' would be, at the competitor's own counts."""
    like = Model(growth, patches="unequal-patches", kernel=kernel, leaving="linear", clumps="clumps")
    own, times = like.priors(DataScales(scales.rivals, scales.advance)), scales.high_count / scales.rivals
    own["crowds"], own["crowded_by"] = (_prior("log-uniform", 0.02 * one, 8 * one) for one in (times, 1 / times))
    return {f"competitor.{key.removeprefix('landscape.')}": prior for key, prior in own.items()}


@cache
def _prior(kind: str, low: float, high: float) -> Prior:
    return Prior.model_validate({"kind": kind, "low": float(f"{low:.3g}"), "high": float(f"{high:.3g}")})


def choices_of(part: str) -> list[str]:
    """Those of "growth" or of "movement". One bout of movement does not show which comes first."""
    moves = part == "movement"
    return [one for one in OPTIONS if part and one != "rival" and (one == "order" or (one in _OF_MOVES) == moves)]


@cache
def every_model(unmeasured: str = "", structure: str = STRUCTURED) -> list[Model]:
    """The simplest first. Where "growth" or "movement" is `unmeasured`, all take the plainest options for it."""
    plain, held = Model(kernel="random-walk"), choices_of(unmeasured)
    options = [[getattr(plain, choice)] if choice in held else list(own) for choice, own in OPTIONS.items()]
    alike = [one for one in product(*options[:-4]) if Model(*one).possible]
    structures = [one for one in _STRUCTURES[structure] if one in set(product(*options[-4:]))]
    models = (Model._make(one + more) for more in structures for one in alike)
    return sorted((one for one in models if not (one.slow and one.growth == "ceiling")), key=lambda one: one.extras)


@cache
def estimated_keys(scales: DataScales) -> list[str]:
    """By any model."""
    options = [{choice: option} for choice, own in OPTIONS.items() for option in own if choice != "rival"]
    options.append({"adults": "survivors", "young": "maturing"})
    rival = {"rival": "competitor"} if scales.rivals else {}
    models = [Model(**{"kernel": kernel} | option | rival) for kernel in OPTIONS["kernel"] for option in options]
    return list(dict.fromkeys(key for one in models for key in one.priors(scales)))
