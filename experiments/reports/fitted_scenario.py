"""A fitted scenario of the family as a file that a person can read."""

import json
import textwrap

import pandas as pd

from abm.scenario import Scenario
from abm.scenario.edits import dotted

_MEANINGS = {
    "order": "adults move, and then breed where they land",
    "landscape.capacity": "the count at which a patch just replaces itself",
    "start.density": "founders",
    "growth.threshold": "a patch with fewer than this declines",
    "growth.shape": "the lower it is, the more patches differ by chance",
    "growth.individual_shape": "the lower it is, the more mothers differ",
    "sexes.mate_half": "with this many males, half of the females find a mate",
    "dispersal.propensity": "the chance of leaving",
    "dispersal.propensity.half": "at this density, half leave",
    "dispersal.propensity.intercept": "the chance of leaving a nearly empty patch",
    "dispersal.propensity.slope": "its change with each further individual",
    "dispersal.concentration": "the lower it is, the larger the clumps",
    "dispersal.kernel.steps": "the mean number of single steps",
    "dispersal.kernel.variance": "the mean squared distance",
    **dict.fromkeys(
        ("dispersal.kernel.steps.slope", "dispersal.kernel.variance.slope"), "its relative change with each individual"
    ),
    "factor.weather.sd": "how much births vary between generations",
    "factor.replicate.sd": "how much births vary between replicates",
    "census.error": "the relative error of a count",
    "census.unit": "individuals for each unit of the table",
    "census.interval": "the table's units of time in one generation",
    "units.time": "what one generation of the model stands for",
    "front.threshold": "any individual counts as the front",
}


def readable_toml(scenario: Scenario, estimates: pd.DataFrame) -> str:
    """A line for each key that is not at its default, with its meaning and its interval in `estimates`."""
    logarithm = "the logarithm of " * scenario.focal.growth.startswith("ricker")
    meanings = _MEANINGS | {"growth.rate": f"{logarithm}offspring per head when sparse"}
    if scenario.model.competes:
        meanings["landscape.capacity"] = "the count above which competition kills"
    if scenario.focal.growth == "linear":
        meanings["growth.kind"] = "no limit on breeding"
    overridden = {key for own in (scenario.treatments or {}).values() for key in own}
    intervals = {(getattr(row, "treatment", ""), row.key): (row.low, row.high) for row in estimates.itertuples()}

    def lines(keys: dict[str, object], treatment: str) -> list[str]:
        found = []
        for key, value in keys.items():
            ends = intervals.get((treatment, key))
            interval = ends and "95%: {:g} to {:g}".format(*(float(f"{end:.3g}") for end in ends))
            replaced = "treatments have their own, below" * (key in overridden and not treatment)
            notes = "; ".join(filter(None, (meanings.get(key.removesuffix(".base")), interval, replaced)))
            found.append(
                f"{key} = {json.dumps(value, ensure_ascii=False)}".ljust(44 * bool(notes))
                + f"  # {notes}" * bool(notes)
            )
        return found

    keys = dotted(scenario.model_dump(exclude_defaults=True, exclude={"description", "treatments"}))
    keys |= {"sexes.female_share": share} if (share := scenario.focal.female_share) else {}
    unstated = {
        "parameters": {},
        "threshold": 0,
        "autocorrelation": 0,
        "repeat": False,
        "by": (),
        "shared": "replicate",
    }
    keys = {
        key: value
        for key, value in keys.items()
        if value != {} and (key == "front.threshold" or unstated.get(key.rpartition(".")[2]) != value)
    }
    words = scenario.description.partition("Fitted from: ")[2]
    text = [
        *textwrap.wrap(
            f"Fitted by patchwave, at its posterior medians: {words}", 100, initial_indent="# ", subsequent_indent="# "
        )
    ]
    for table in dict.fromkeys(key.rpartition(".")[0].partition(".")[0] for key in keys):
        text += [
            "",
            *lines(
                {key: value for key, value in keys.items() if key.rpartition(".")[0].partition(".")[0] == table}, ""
            ),
        ]
    for label, own in (scenario.treatments or {}).items():
        text += ["", f"[treatments.{json.dumps(label, ensure_ascii=False)}]", *lines(own, label)]
    return "\n".join(text) + "\n"
