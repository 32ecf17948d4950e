"""What every stage is."""

from typing import Any, ClassVar

from abm.fast.records import Record, method
from abm.fast.world import World
from abm.model import Species


class Stage(Record):
    """A step of the life cycle. Its fields are its parameters, and its `step` changes the world."""

    # Whether it must wait until the stages before it have finished in every span, and not only in its own.
    WAITS: ClassVar[bool] = False

    @property
    def idle(self) -> bool:
        """Whether its numbers leave it nothing to do. It is then left out, but has been compiled for when they do."""
        return False

    @method
    def step(self, world: World, low: int, high: int) -> None:
        """Act on the cells from `low` up to `high`. To stop the run, set `world.trouble`."""


class SpeciesStage(Stage):
    """One that acts on the classes of one species, from `first` up to `beyond`."""

    species: int
    first: int
    beyond: int


def of(species: Species) -> dict[str, Any]:
    """The fields that say which."""
    return {"species": species.number, "first": species.rows.start, "beyond": species.rows.stop}
