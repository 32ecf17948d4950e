"""The patch agent where each individual has a heritable trait. The compiled engine must agree with it."""

from typing import Any

import numpy as np

from abm import limits, trouble
from abm.agents.draws import Draws
from abm.agents.patch import Patch
from abm.arrays import Floats
from abm.model.organisms import HeritableTrait
from abm.rules import life_cycle, traits

G, Z = 0, 1


class EvolvingPatch(Patch):
    """`individuals` has a row for each: its breeding value g, and its phenotype z."""

    def __init__(self, model: Draws, x: int, y: int = 0) -> None:
        super().__init__(model, x, y)
        assert self._species.trait is not None
        self._trait: HeritableTrait = self._species.trait
        self.individuals: Floats = np.zeros((0, 2))
        self._newcomers: list[Floats] = []

    def _born_with(self, genes: Floats) -> Floats:
        return np.column_stack([genes, genes + self.model.rng.normal(0, self._trait.environmental_sd, len(genes))])

    def match_counts(self) -> None:
        """After a stage that has changed only `counts`: those lost are taken at random, and any gained are founders."""
        gained = int(self.total) - len(self.individuals)
        if gained < 0:
            self.individuals = self.model.rng.permutation(self.individuals)[:gained]
        elif gained:
            founders = self._born_with(self.model.rng.normal(0, self._trait.genetic_sd, gained))
            self.individuals = np.concatenate([self.individuals, founders])

    def breeding_efforts(self) -> list[float]:
        """Each individual has an effort of its own. Without sexes, each is both a mother and a father."""
        species, rng, size = self._species, self.model.rng, len(self.individuals)
        efforts, fathers = np.exp(self._trait.on_births * self.individuals[:, Z]), np.ones(size, dtype=bool)
        if species.female_share:
            males = rng.random(size) >= species.female_share
            efforts *= ~males / species.female_share
            if species.mate_half is not None:
                efforts *= life_cycle.mating_chance(int(males.sum()), species.mate_half)
            fathers = males if males.any() else fathers  # Where females need no male, they breed among themselves.
        if shape := species.mother_shape:
            efforts *= rng.gamma(shape, 1 / shape, size)
        self._efforts, self._fathers = efforts, self.individuals[fathers, G]
        return [float(efforts.sum())]

    def reproduce(self) -> None:
        """Each offspring has a mother, drawn by the efforts, and a father at random."""
        super().reproduce()
        rng, young, genes = self.model.rng, int(self.total), np.zeros(0)
        if young > limits.INDIVIDUALS:
            raise trouble.too_many_individuals(self.model.generation)
        if young:
            genes = rng.choice(self.individuals[:, G], young, p=self._efforts / self._efforts.sum())
        if young and self._trait.sexual:
            genes = rng.normal((genes + rng.choice(self._fathers, young)) / 2, self._trait.segregation_sd)
        self.individuals = self._born_with(genes)

    def disperse(self) -> None:
        """Each individual leaves and moves by its own values. The members of a clump share their luck."""
        model, kernel = self.model, self._species.kernel
        if not self.total:
            return
        own = np.exp(self.individuals[:, Z])
        chances = self._leaving_chance() * own ** (self._trait.of == "propensity")
        widths = model.kernel.width(self._cue(), model.factor("kernel", self)) * own ** (self._trait.of == "kernel")
        if widths.max() > kernel.limit:
            raise trouble.kernel_too_wide(kernel.key or "", model.generation)
        luck = 1 - model.rng.random((len(own), 6))[self._clump_leaders()]
        leaving, surviving = luck[:, 0] <= chances, luck[:, 1] > self._species.classes.mortalities[0]
        kind, tails = traits.KINDS.index(kernel.kind), np.zeros(1) if kernel.key else kernel.tails()
        for one in np.flatnonzero(leaving & surviving):
            across, up = traits.jump(
                kind, max(widths[one], 0), tails, kernel.spacing, kernel.planar, tuple(luck[one, 2:])
            )
            patch: Any = model.destination(self.x + across, self.y + up)
            if patch is not None:
                patch.arrivals[0] += 1
                patch._newcomers.append(self.individuals[one])
        self.individuals = self.individuals[~leaving]
        self.counts = [len(self.individuals)]

    def _clump_leaders(self) -> list[int]:
        """Each joins the clump of any one before it, or else leads a new one, with the concentration as its weight."""
        leaders, concentration = list(range(len(self.individuals))), self._species.concentration
        for one in leaders[1:] if concentration else ():
            if (before := int(self.model.rng.random() * (one + (concentration or 0)))) < one:
                leaders[one] = leaders[before]
        return leaders

    def settle(self) -> None:
        super().settle()
        self.individuals, self._newcomers = np.vstack([self.individuals, *self._newcomers]), []

    def restock_source(self) -> None:
        """A source is stocked with new founders."""
        super().restock_source()
        if self.x == 0:
            self.individuals = self.individuals[:0]

    def handle(self) -> None:
        """A redraw replaces each individual with a new founder."""
        super().handle()
        if self.model.scenario.redraws:
            self.individuals = self.individuals[:0]
