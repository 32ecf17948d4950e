"""`[patch]`: a user's subclass of `Patch`, with values for its parameters."""

from typing import Annotated, Any, Self

from pydantic import PlainSerializer, WrapValidator, model_validator

from abm.errors import nearest
from abm.scenario.sweep import as_text
from abm.scenario.values import KeyProblem, Number, Table

_STATE = ("x", "y", "counts", "arrivals", "counted", "adults", "offspring", "unique_id")  # Each patch sets its own.


class PatchBase:
    """Marks `Patch`, so that a scenario knows its subclasses without importing Mesa."""


def _whole_stays(value: Any, as_number: Any) -> Any:
    """A class may count with its parameter."""
    return value if type(value) is int else as_number(value)


_Value = Annotated[Number, WrapValidator(_whole_stays), PlainSerializer(lambda value: value)]


class OwnPatch(Table):
    """A file holds only the `subclass`'s name. It can be read, and it runs once it is given the class again."""

    subclass: Any = None
    parameters: dict[str, _Value] | None = None

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        if self.subclass is None or isinstance(self.subclass, str):
            return self
        if not (isinstance(self.subclass, type) and issubclass(self.subclass, PatchBase)):
            raise KeyProblem("subclass", f"must be a subclass of Patch, not {self.subclass!r}.")
        patch = next(base for base in self.subclass.__mro__ if PatchBase in base.__bases__)
        own = [name for base in self.subclass.__mro__ if not issubclass(patch, base) for name in vars(base)]
        known = [name for name in dict.fromkeys(own) if _is_parameter(name, getattr(self.subclass, name, None))]
        for name in self.parameters or ():
            if name not in known:
                others = nearest(name, known) if known else f"Give it a default in the class, as in {name} = 0.5."
                raise KeyProblem(f"parameters.{name}", f"is no parameter of {as_text(self.subclass)}. {others}")
        return self


def _is_parameter(name: str, default: Any) -> bool:
    return isinstance(default, int | float) and not (name.startswith("_") or name in _STATE)
