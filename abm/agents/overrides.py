"""Methods of a user's subclass that the model would never call."""

from difflib import get_close_matches

from abm.agents.model import methods_of
from abm.agents.patch import Patch
from abm.scenario import Scenario

_NEEDS = {
    "survive": "a factor on survival",
    "restock_source": "a source",
    "be_counted": "a [census]",
    "handle": "a [protocol]",
}


def idle_overrides(patch: type[Patch], scenario: Scenario) -> list[str]:
    """A sentence for each."""
    called = {method for stages in scenario.model.step for stage in stages for method in methods_of(stage)}
    own = {name: member for base in patch.__mro__[: patch.__mro__.index(Patch)] for name, member in vars(base).items()}
    used = {name for member in own.values() for name in getattr(getattr(member, "__code__", None), "co_names", ())}
    found = []
    for name in (name for name, member in own.items() if callable(member) and name not in called):
        if name in _NEEDS:
            why = f"the scenario has that stage only with {_NEEDS[name]}. Override compete, which always runs."
        elif name in used or name in vars(Patch):
            continue
        elif name in ("step", "advance"):
            why = "the model calls each stage's own method. Override one of those, such as compete."
        elif close := get_close_matches(name, [*called, *_NEEDS], n=1, cutoff=0.8):
            why = f"no stage has that name. Did you mean {close[0]}?"
        else:
            continue
        found.append(f"{patch.__name__}.{name} is never called: {why}")
    return found
