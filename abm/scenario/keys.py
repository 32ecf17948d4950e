"""A scenario's keys, and what follows from them directly."""

from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from abm import limits
from abm.errors import InputError
from abm.rules.growth import SELF_LIMITED, upper_fixed_point
from abm.scenario.biology import Competition, Diffusion, Dispersal, Growth, Seasons, Sexes, Types
from abm.scenario.edits import by_treatment
from abm.scenario.factors import Factor, Factors, Quantity
from abm.scenario.maps import Grid
from abm.scenario.own_patch import OwnPatch
from abm.scenario.setting import Census, Environment, Front, Landscape, Prior, Protocol, Solver, Start, UnitNames
from abm.scenario.structure import Ages, Competitor, Trait
from abm.scenario.values import Table, Whole

Record = Literal["fronts", "speeds", "counts"]


class Keys(Table):
    LABELS: ClassVar[int] = 1  # A class of individuals is a type with a neutral label. See `Labelled`.
    THINNEST: ClassVar[float] = 0.0  # A subclass may have kernels cut off where their tails are this thin.

    description: Annotated[str, Field(strict=True)] = ""
    generations: Annotated[Whole, Field(ge=1, le=limits.GENERATIONS)]
    replicates: Annotated[Whole, Field(ge=1, le=limits.REPLICATES)] = 1
    seed: Annotated[Whole, Field(ge=0, le=2**63 - 1)] | None = None
    engine: Literal["fast", "mesa", "meanfield", "ide", "pde", "ode"] = "fast"
    order: Literal["grow-first", "disperse-first"] = "grow-first"
    record: Record = "fronts"
    landscape: Landscape = Landscape()
    start: Start
    growth: Growth
    sexes: Sexes | None = None
    dispersal: Dispersal = Dispersal()
    competition: Competition = Competition()
    types: Types | None = None
    competitor: Competitor | None = None
    ages: Ages | None = None
    trait: Trait | None = None
    diffusion: Diffusion | None = None
    seasons: Seasons | None = None
    environment: Environment = Environment()
    factor: Factors = None
    protocol: Protocol | None = None
    census: Census | None = None
    front: Front = Front()
    solver: Solver = Solver()
    units: UnitNames | None = None
    patch: OwnPatch | None = None
    sweep: dict[str, Any] = Field(default_factory=dict)
    prior: dict[str, Prior] = Field(default_factory=dict)
    treatments: Annotated[dict[str, dict[str, Any]] | None, BeforeValidator(by_treatment)] = None
    maps: dict[str, Any] | None = None  # each file's Grid

    @cached_property
    def capacity(self) -> float:
        """The capacity K as given, or else the upper fixed point of a growth map that sets its own."""
        if self.landscape.capacity is not None:
            return self.landscape.capacity
        if self.growth.kind not in SELF_LIMITED or self.growth.maximum is None:
            raise InputError("landscape.capacity is missing. Add it.")
        capacity = upper_fixed_point(self.growth.formula(), self.growth.maximum)
        if capacity is None:
            raise InputError(
                "growth.maximum is so low that no density replaces itself, so there is no capacity. "
                "Raise it, or give landscape.capacity."
            )
        return capacity

    @property
    def agents(self) -> bool:
        """Whether the engine draws individuals."""
        return self.engine in ("fast", "mesa")

    @property
    def on_patches(self) -> bool:
        """Whether its space is patches, and not continuous."""
        return self.engine not in ("ide", "pde")

    @property
    def whole(self) -> bool:
        """Whether counts are whole individuals at every stage."""
        return self.agents and self.dispersal.noise != "none"

    @property
    def whole_at_census(self) -> bool:
        """Whether they are whole once a generation ends, as they also are where births follow exact fractions."""
        return self.whole or (self.agents and self.order == "disperse-first")

    @property
    def stochastic(self) -> bool:
        """Whether replicates differ."""
        return self.agents or self.environment != Environment() or any(one.random for one in self.factors)

    @property
    def factors(self) -> list[Factor]:
        return list((self.factor or {}).values())

    def factors_of(self, quantity: Quantity, role: str = "focal") -> dict[str, Factor]:
        """Those that multiply this quantity of one species, by name."""
        return {name: one for name, one in (self.factor or {}).items() if one.of == quantity and one.acts_on(role)}

    @property
    def habitat(self) -> dict[str, Factor]:
        """The patterns, zones and maps, by name."""
        return {name: one for name, one in self.factor.items() if one.habitat} if self.factor else {}

    def grid_of(self, factor: Factor) -> Grid:
        """The values of a factor of the kind "map"."""
        if factor.file not in (self.maps or ()):
            raise InputError(f"the map {factor.file} has not been read. Set it with with_settings, which reads files.")
        return (self.maps or {})[factor.file or ""]

    def range_of(self, factor: Factor) -> tuple[float, float]:
        """The least and the greatest value of a factor that is not random."""
        values: Any = self.grid_of(factor).values if factor.file else factor.values or factor.zone[2:4]
        return float(np.min(values)), float(np.max(values))

    @property
    def redraws(self) -> bool:
        return bool(self.protocol and self.protocol.redraw)

    @property
    def shuffles(self) -> bool:
        return bool(self.protocol and self.protocol.shuffle)

    @property
    def harvest(self) -> float:
        return self.protocol.harvest if self.protocol else 0.0

    @property
    def detection(self) -> float:
        return self.census.detection if self.census else 1.0

    @property
    def unit(self) -> float:
        """The individuals for each unit of a table of counts."""
        return self.census.unit if self.census else 1.0

    @property
    def interval(self) -> float:
        """How many of a table's units of time a generation lasts."""
        return self.census.interval if self.census else 1.0

    @property
    def planar(self) -> bool:
        """Whether the landscape has two dimensions."""
        return isinstance(self.landscape.patches, tuple)

    @property
    def sides(self) -> tuple[str, ...]:
        """The fronts. A replicate's speed is the mean over those that are not "diagonal"."""
        sides = ("left", "right") if self.start.two_sided else ("right",)
        return (*sides, "diagonal") if self.planar and self.start.kind not in ("source", "step") else sides

    @property
    def front_count(self) -> float:
        """A patch is inside the front where its count is above this. Rounded, as 0.29 × 100 falls short of 29."""
        # With an error of the census, one individual may be recorded as less than a half.
        anybody = 0.0 if self.whole_at_census and self.census and self.census.error else 0.5
        return float(f"{self.front.threshold * self.capacity * self.landscape.scale:.12g}") or anybody
