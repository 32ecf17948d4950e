"""Generations with ages or a competitor. Each species has its own nodes and grid, and reads the other's by place."""

import math
from dataclasses import dataclass, replace

import numpy as np

from abm.arrays import Floats
from abm.model import Species
from abm.model.organisms import NEXT_TO_NOBODY, without_threshold
from abm.outcome import Counts, Profile
from abm.rules.life_cycle import cue
from abm.rules.native import pack
from abm.scenario import Scenario
from abm.scenario.start import competitor_patches
from analysis.meanfield.ide import generation
from analysis.meanfield.ide.conditions import SHIFT, Conditions
from analysis.meanfield.ide.fronts import measure
from analysis.meanfield.ide.grid import nodes_between, plan_of
from analysis.meanfield.ide.nodes import PLACE, TOTAL, TYPES, VALUE, Nodes, with_places
from analysis.meanfield.ide.plan import UNBOUNDED, Plan
from analysis.meanfield.ide.records import counts_of, profile_of
from analysis.meanfield.ide.rules import GROWTH, apply_rule
from analysis.meanfield.ide.spread import arrivals
from analysis.meanfield.ide.survey import Survey


@dataclass
class _Population:
    species: Species
    plan: Plan
    free: Plan  # the same, for its growth map without an Allee threshold
    nodes: Nodes
    conditions: Floats
    ends: tuple[int, int] = (0, 0)  # of its range, once it has moved

    @property
    def distances(self) -> Floats:
        return self.plan.origin + self.plan.step * self.nodes[PLACE]

    @property
    def kin(self) -> Floats:
        return np.array(self.species.classes.crowding) @ self.nodes[TYPES:]

    def density_at(self, distances: Floats) -> Floats:
        kin, level = (
            self.kin,
            self.plan.left_reflects and (self.plan.slides or self.nodes[PLACE, 0] == self.plan.left_wall),
        )
        return np.interp(
            distances,
            self.distances,
            kin,
            left=kin[0] * level,
            right=kin[-1] * (self.nodes[PLACE, -1] == self.plan.right_wall),
        )

    def meet(self, other: "_Population | None") -> None:
        """Take on a node wherever the other species' profile jumps or bends."""
        if other is not None:
            bends = other.distances[other.nodes[PLACE] % 1 != 0]
            self.nodes = with_places(self.nodes, (bends - self.plan.origin) / self.plan.step)

    def others(self, other: "_Population | None") -> Floats:
        return np.zeros(self.nodes.shape[1]) if other is None else other.density_at(self.distances)


class StructuredStepper:
    """It stands in for `generation.advance`, and holds the competitor. Each list has an entry for each species."""

    def __init__(
        self,
        scenario: Scenario,
        surveys: list[Survey],
        conditions: list[Conditions],
        fineness: float,
        nodes: Nodes,
        plan: Plan,
    ) -> None:
        self._scenario, self._populations = scenario, list[_Population]()
        for species in scenario.model.species[: 1 + bool(scenario.competitor_density)]:
            survey, own = surveys[species.number], conditions[species.number]
            free, other = (plan_of(scenario, survey, fineness, own.rate_key, species.number) for _ in range(2))
            free.growth[:], free.growth_table[:], free.linear_below = (
                pack(without_threshold(species.offspring)),
                math.nan,
                0.0,
            )
            if species.number:
                plan, lowest = other, math.ceil((other.origin + other.left_wall * other.step) / other.spacing)
                low, high = competitor_patches(scenario, lowest)
                nodes = nodes_between(scenario, plan, (low - 0.5) * plan.spacing, (high + 0.5) * plan.spacing)
            self._populations.append(_Population(species, plan, free, nodes, own.steps))

    def __call__(self, nodes: Nodes, plan: Plan, conditions: Floats, fronts: Floats) -> Nodes:
        focal, stages = self._populations[0], self._scenario.model.step.living
        acts = {"breed": self._breed, "disperse": self._disperse, "compete": self._compete}
        for number in range(len(conditions)):
            for one in self._populations:
                now = one.conditions[one.plan.generation]
                generation.set_conditions(one.free, now)
                one.nodes = generation.begin(generation.slid(one.nodes, one.plan), one.plan, now)
                one.nodes[TOTAL] = one.kin
            for act in (acts[stage] for stage in stages if stage in acts):
                # The species act at once, so each reads a copy of the other from before this stage.
                before = [replace(one, nodes=one.nodes.copy()) for one in self._populations[::-1]]
                for one, other in zip(self._populations, before if len(before) > 1 else [None], strict=True):
                    act(one, other)
                    plan.trouble = plan.trouble or one.plan.trouble or one.free.trouble
                    if plan.trouble:
                        return focal.nodes
            for one in self._populations:
                one.nodes[TOTAL] = one.nodes[TYPES:].sum(axis=0)
                one.nodes = generation.finish(one.nodes, one.plan, *one.ends)
            measure(self.counted(focal.nodes), plan, fronts[number])
        return focal.nodes

    def _breed(self, one: _Population, other: _Population | None) -> None:
        species, model, classes = one.species, self._scenario.model, one.species.classes
        apart = other is not None and without_threshold(species.offspring) is not species.offspring
        one.meet(other)
        if apart:
            one.nodes[TOTAL] = one.kin
            one.nodes = apply_rule(one.nodes, one.plan, GROWTH, 0.0)  # for the nodes around its threshold
        crowd = one.kin + species.crowded * one.others(other)
        one.nodes[TOTAL] = np.where(crowd > 0, crowd, NEXT_TO_NOBODY * species.capacity * one.nodes[TYPES:].any(axis=0))
        one.nodes = apply_rule(one.nodes, one.free if apart else one.plan, GROWTH, 0.0)
        per_head, parents, adults = _ratio(one.nodes[VALUE], one.nodes[TOTAL]), one.nodes[TYPES:], one.kin
        if apart:
            per_head *= _ratio(*(_growth_at(one.nodes, plan, adults) for plan in (one.plan, one.free)))
        if species.mate_half is not None:
            per_head *= [species.mated_share(density) for density in (np.array(classes.mature) @ parents).tolist()]
        block = np.ix_(species.rows, species.rows)
        young = (model.inheritance[block] * classes.fecundities) @ parents * per_head
        one.nodes[TYPES:] = model.survival[block] @ parents + young
        one.nodes[TOTAL] = cue(adults, one.kin, species.adult_weight)  # type: ignore[arg-type]
        if one.nodes[TYPES:].max() > one.plan.ceiling:
            one.plan.trouble = UNBOUNDED

    def _disperse(self, one: _Population, other: _Population | None) -> None:
        """The row TOTAL holds its own part of the cue."""
        plan = one.plan
        if one.species.competitor_weight:
            one.meet(other)
            one.nodes[TOTAL] += one.species.competitor_weight * one.others(other)
        nodes = generation.respond(one.nodes, plan, one.conditions[plan.generation - 1, SHIFT])
        peak = float(nodes[TYPES:].sum(axis=0).max())
        floor = generation.floor_of(plan, peak)
        if not plan.trouble:
            first, landed = arrivals(nodes, plan, peak, floor)
        if not plan.trouble:
            one.nodes, left, right = generation.land(nodes, plan, first, landed, floor)
            one.ends = left, right

    def _compete(self, one: _Population, other: _Population | None) -> None:
        if one.plan.competes:
            one.meet(other)
            one.nodes[TOTAL] = one.kin + one.species.crowded * one.others(other)
            generation.compete(one.nodes, one.plan)

    def counted(self, nodes: Nodes) -> Nodes:
        """The focal species' nodes as a census finds them, but for `Plan.detection`."""
        nodes = nodes.copy()
        nodes[TYPES:] *= np.array(self._scenario.focal.classes.counted)[:, None] / self._scenario.detection
        nodes[TOTAL] = nodes[TYPES:].sum(axis=0)
        return nodes

    def profile(self, nodes: Nodes, plan: Plan, census: int) -> Profile:
        model, own = self._scenario.model, profile_of(self.counted(nodes), plan, census)
        if model.competitor is None:
            return replace(own, density=Counts.of_classes(model, np.zeros((0, 6), dtype=np.int64), own.density).values)
        others = [profile_of(one.nodes, one.plan, census) for one in self._populations[1:]]
        x = np.unique(np.concatenate([one.x for one in (own, *others)]))
        focal, *other = (np.interp(x, one.x, one.density[:, 0], left=0, right=0) for one in (own, *others))
        return Profile(census, x, focal[:, None], competitor=other[0] if other else np.zeros(len(x)))

    def counts(self, nodes: Nodes, plan: Plan, held: int) -> tuple[int, Floats]:
        """As `counts_of`, for the classes of all species."""
        parts = [counts_of(self.counted(nodes), plan, self._scenario, held)]
        parts += [counts_of(one.nodes, one.plan, self._scenario, held) for one in self._populations[1:]]
        first, beyond = min(low for low, _ in parts), max(low + len(rows) for low, rows in parts)
        counts = np.zeros((beyond - first, self._scenario.model.size))
        for one, (low, rows) in zip(self._populations, parts, strict=True):
            counts[low - first : low - first + len(rows), one.species.rows] = rows
        return first, counts


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros(len(above)), where=below > 0)


def _growth_at(nodes: Nodes, plan: Plan, densities: Floats) -> Floats:
    """A plan's growth map at these nodes, with no more added."""
    nodes, suspicion = nodes.copy(), plan.suspicion
    nodes[TOTAL], plan.suspicion = densities, math.inf
    values = apply_rule(nodes, plan, GROWTH, 0.0)[VALUE]
    plan.suspicion = suspicion
    return values
