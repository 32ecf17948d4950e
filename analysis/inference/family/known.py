"""What the user knows already, and the models that it leaves to the search."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from abm.errors import InputError, nearest
from abm.scenario import Scenario
from abm.scenario.edits import assign, dotted, is_among, or_removed, plain
from abm.scenario.setting import Prior
from analysis.designs.experiment import DataScales
from analysis.designs.treatments import TreatmentSettings
from analysis.inference.family.models import ALIKE, CONTESTED, MECHANISMS, STRUCTURED, Model, estimated_keys
from analysis.inference.unknowns import stem_of
from analysis.tables.cells import as_text

_EXPERIMENT = ["landscape.patches", "landscape.boundary", "landscape.spacing", "start", "census", "protocol", "seed"]
_EXPERIMENT += ["units", "competitor.name", "competitor.start"]
_BIOLOGY = ["landscape.capacity", "growth", "sexes", "competition", "dispersal", "order", "factor", "environment"]
_BIOLOGY += ["types", "ages", "trait"]
_BIOLOGY += [f"competitor.{key}" for key in ("capacity", "growth", "sexes", "dispersal", "crowds", "crowded_by")]
_OF_STRUCTURE = ("survivors", "slow-breeding", "maturing", "evolving")
_NONE_LEFT = (
    "that leaves no model to search. Every model has all that is named by --with, but only one kind of growth, of "
    "Allee effect, of weather, of moves and of leaving. Mates need sexes, and neighbour moves a chance of leaving. "
    "Evolving goes with neither survivors nor maturing."
)


def parted(settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those that describe the experiment, and the biology by dotted key. Priors are in neither."""
    given = {key: value for key, value in settings.items() if not key.startswith("prior.")}
    for key in given:
        if not is_among(key, _EXPERIMENT + _BIOLOGY):
            raise InputError(
                f"{key} cannot be set in a search. Give a scenario of your own, or keep to these: "
                f"{', '.join(_EXPERIMENT + _BIOLOGY)} and prior.KEY."
            )
    biology = dotted({key: plain(or_removed(key, value)) for key, value in given.items() if is_among(key, _BIOLOGY)})
    return {key: value for key, value in given.items() if is_among(key, _EXPERIMENT)}, biology


def _takes(own: Any, value: Any) -> bool:
    """Whether a model that has its `own` prior or value for a key can have this one. Its kinds are what it is."""
    if isinstance(value, int | float):
        return isinstance(own, Prior | int | float)
    return own == value or (isinstance(own, list) and isinstance(value, list) and len(own) == len(value))


@dataclass(frozen=True)
class Known:
    """`fixed` biology for all treatments, each treatment's `own` settings, and `priors` as tables, by dotted key."""

    fixed: dict[str, Any]
    own: dict[str, dict[str, Any]]
    priors: dict[str, Any]
    wanted: Sequence[str]
    unwanted: Sequence[str]
    vary: Sequence[str]

    @classmethod
    def of(cls, settings: Mapping[str, Any], treatments: TreatmentSettings | None, *lists: Sequence[str]) -> "Known":
        """`lists` are the mechanisms that are wanted, those that are not, and the keys that vary."""
        for flag, names in zip(("--with", "--without"), lists, strict=False):
            for name in names:
                if name not in MECHANISMS:
                    hint = "Give the names one by one." if "," in name else nearest(name, MECHANISMS)
                    raise InputError(f"{flag} {name}: there is no such mechanism. {hint}")
        if twice := [name for name in lists[0] if name in lists[1]]:
            raise InputError(f"{twice[0]} is given to both --with and --without. Leave one out.")
        own = {as_text(name): dict(one) for name, one in (treatments or {}).items()}
        if any(key.startswith("prior.") for one in own.values() for key in one):
            raise InputError("treatments share their priors. To estimate each one's own value of a key, use --vary.")
        priors = {key[6:].strip('"'): plain(value) for key, value in settings.items() if key.startswith("prior.")}
        fixed = parted(settings)[1]
        if both := [key for key in lists[2] if key in fixed]:
            raise InputError(f"--vary {both[0]}: it is also given a value. Give each treatment's with --set-for.")
        for key in priors:
            if key in fixed or not is_among(key, (*_BIOLOGY, "census.detection", "census.error", "protocol.harvest")):
                why = "it is also given a value" if key in fixed else "a search cannot estimate that key"
                raise InputError(f"prior.{key}: {why}. Leave the prior out.")
            if not isinstance(priors[key], Mapping):
                raise InputError(f"prior.{key} must be a table, such as {{kind = 'normal', mean = 3, sd = 0.2}}.")
        return cls(fixed, {name: {**parted(one)[0], **parted(one)[1]} for name, one in own.items()}, priors, *lists)

    @property
    def _given(self) -> list[tuple[str, Any]]:
        return [*self.fixed.items(), *(pair for own in self.own.values() for pair in own.items())]

    @property
    def _keys(self) -> list[str]:
        return [key for key, value in self._given if value is not None] + [*self.priors, *self.vary]

    @property
    def structured(self) -> list[str]:
        """What asks for ages, a trait or types."""
        keys = [key for key in self._keys if is_among(key, ["ages", "trait", "types"])]
        return keys + [f"--with {name}" for name in self.wanted if name in _OF_STRUCTURE]

    @property
    def controls_evolution(self) -> bool:
        return any(key in ("protocol.shuffle", "protocol.redraw") and value is True for key, value in self._given)

    def structure(self, scales: DataScales, spreads: bool) -> str:
        """The kinds of model to search. Only a spread shows ages or evolution, so assays have them only when asked."""
        self._refuse_clashes(scales)
        own = any(  # of a form that no model of the family has
            is_among(key, ["types"]) or (key == "ages.transitions" and isinstance(value, list)) or value == "births"
            for key, value in self._given
            if not key.startswith("factor.")
        )
        return CONTESTED if scales.rivals else STRUCTURED if (spreads or self.structured) and not own else ALIKE

    def _refuse_clashes(self, scales: DataScales) -> None:
        keys, structured = self._keys, self.structured
        rival = [key for key in keys if is_among(key, ["competitor"])] + ["--with competitor"] * (
            "competitor" in self.wanted
        )
        if rival and not scales.rivals:
            raise InputError(f"{rival[0]}: the table counts no competitor. Name its column with --competitor.")
        if scales.rivals and "competitor" in self.unwanted:
            raise InputError("--without competitor: every model has the competitor of --competitor. Leave both out.")
        if "evolving" in self.unwanted and (idle := [key for key in keys if is_among(key, ["trait"])]):
            raise InputError(f"{idle[0]}: under --without evolving no model has a trait. Leave one of them out.")
        if scales.rivals and structured:
            raise InputError(
                f"{structured[0]}: with a competitor, a model has no ages, trait or types. "
                "Leave that out, or fit the treatments without one, and leave out --competitor."
            )

    def biology(self, treatment: str) -> dict[str, Any]:
        return self.fixed | {
            key: value for key, value in self.own.get(treatment, {}).items() if is_among(key, _BIOLOGY)
        }

    def priors_of(self, model: Model, scales: DataScales) -> dict[str, Any]:
        """The search's own, less the keys that are fixed, and with the user's as tables in their place."""
        given = {stem_of(key): prior for key, prior in self.priors.items()}
        own = {key: given.get(stem_of(key), prior) for key, prior in model.priors(scales).items()}
        own |= {key: prior for key, prior in self.priors.items() if key not in estimated_keys(scales)}
        return {key: prior for key, prior in own.items() if key not in self.fixed}

    def scenario(self, model: Model, tables: dict[str, Any], scales: DataScales) -> Scenario:
        """With its priors, and at their medians. `tables` describe the experiment."""
        priors = self.priors_of(model, scales)
        medians = {key: prior.median for key, prior in model.priors(scales).items()}
        own = assign(assign(tables, model.settings() | medians), self.fixed)
        stated = {key: prior.model_dump() if isinstance(prior, Prior) else prior for key, prior in priors.items()}
        return Scenario.from_dict({**own, "description": "; ".join(model.words) + ".", "prior": stated})

    def among(self, models: Sequence[Model], scales: DataScales) -> list[Model]:
        """Those that have all of it. A key that no model has is added to each."""
        left, told = list(models), {*self.fixed, *self.priors, *self.wanted}.union(*self.own.values())
        if "growth.rate" in told and not told & {"ages.fecundities", "slow-breeding"}:  # It is per head and step.
            left = [one for one in left if not one.slow]
        for flag, names in (("--with", self.wanted), ("--without", self.unwanted)):
            for name in names:
                if not (left := [one for one in left if (name in one.mechanisms) == (flag == "--with")]):
                    lacking = not any(name in one.mechanisms for one in models)
                    raise InputError(f"{flag} {name}: {'these counts cannot show that.' if lacking else _NONE_LEFT}")
        given = [*self.fixed.items(), *(pair for name in self.own for pair in self.biology(name).items())]
        keys = {one: one.settings() | one.priors(scales) for one in (models if given else ())}
        usual = {key for own in keys.values() for key in own}
        for key, value in given:
            if value is None:
                left = [one for one in left if not any(is_among(own, [key]) for own in keys[one])]
            elif key in usual:
                left = [one for one in left if key in keys[one] and _takes(keys[one][key], value)]
            if not left:
                raise InputError(
                    f"{key} = {as_text('off' if value is None else value)}: no model that is left to the search has "
                    "that. Ask for less, or give a scenario of your own."
                )
        for key in self.vary:
            if not (left := [one for one in left if any(is_among(own, [key]) for own in self.priors_of(one, scales))]):
                raise InputError(
                    f"--vary {key}: no model of the search estimates that. {nearest(key, estimated_keys(scales))}"
                )
        for key in self.priors:
            if not any(stem_of(key) in map(stem_of, self.priors_of(one, scales)) for one in left):
                raise InputError(f"prior.{key}: no model that is left to the search has that key. Leave the prior out.")
        return left

    @property
    def assumptions(self) -> list[str]:
        given = [("", self.fixed), *((f" in treatment {name}", own) for name, own in self.own.items())]
        told = [
            f"{key} = {as_text('off' if one is None else one)}{of}" for of, own in given for key, one in own.items()
        ]
        told += [f"with {name}" for name in self.wanted] + [f"without {name}" for name in self.unwanted]
        found = [f"What you set is taken on trust: {'; '.join(told)}."] * bool(told)
        return found + [f"The prior for {key} is your own." for key in self.priors]

    def warnings(self, models: Sequence[Model]) -> list[str]:
        if "growth.rate" not in (*self.fixed, *self.priors) or len({one.growth == "ricker" for one in models}) < 2:
            return []
        return [
            "Your growth.rate means offspring per head, but in Ricker growth it means their logarithm. So it can rule "
            "a kind of growth in or out by itself. Fit with --without ricker, and then --with ricker and the logarithm."
        ]
