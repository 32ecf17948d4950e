"""What every stage is."""

from typing import ClassVar

from abm.fast.records import Record, method
from abm.fast.world import World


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
