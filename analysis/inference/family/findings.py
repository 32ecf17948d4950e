"""Each mechanism's probability over all models, and what follows from those: the model to report, and the words."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain, combinations

import pandas as pd

from analysis.inference.family.models import ALLEE, CROWDED, MECHANISMS, OPTIONS, Model, choices_of

_CLEAR, LEANING = 0.95, 0.7  # probabilities: for "yes", and for "probably"
_GROWTH_ASSAY = "closed patches, started at numbers from very few to well above the capacity"
_MOVES_ASSAY = "one bout of movement with no births, from releases of several sizes"
# Mechanisms that can stand in for each other, and the measurement that would part them.
_RIVALS = {
    ("beverton-holt", "ricker", "ceiling"): _GROWTH_ASSAY,
    ("mates", "threshold"): "closed patches of two to ten adults, of known sex",
    ("sexes", "unequal-mothers"): "the offspring of single females, or the sex of those counted",
    ("unequal-mothers", "unequal-patches"): _GROWTH_ASSAY,
    ("unequal-patches", "clumps"): _MOVES_ASSAY,
    ("own-weather", "shared-weather", "unequal-replicates"): "more generations, in several separate blocks",
    ("neighbour", "random-walk", "laplace"): _MOVES_ASSAY,
    ("some-stay", "saturating", "linear", "crowded-distance"): _MOVES_ASSAY,
    ("survivors", "some-stay"): "how many marked adults are found again at the next census",
}


def mechanisms_of(
    chances: Mapping[Model, float], family: Sequence[Model], left: Sequence[Model], unmeasured: str = ""
) -> pd.DataFrame:
    """mechanisms.csv. A mechanism is `given` where what the user knows has `left` it in all the models, or in none."""
    counts = Counter(chain.from_iterable(one.mechanisms for one in left))
    possible = set(counts) if len(left) == len(family) else set().union(*(one.mechanisms for one in family))
    possible -= {name for one in choices_of(unmeasured) for name in OPTIONS[one]}
    rows = [
        (
            name,
            round(sum(p for one, p in chances.items() if name in one.mechanisms), 9),
            counts[name] in (0, len(left)),
            words,
        )
        for name, words in MECHANISMS.items()
        if name in possible
    ]
    return pd.DataFrame(rows, columns=["mechanism", "probability", "given", "meaning"])


def reported(chances: Mapping[Model, float], mechanisms: pd.DataFrame) -> Model:
    """The likeliest model that has every mechanism which is probable, and none which is improbable."""
    known = mechanisms.set_index("mechanism")["probability"]
    probable, improbable = set(known.index[known >= LEANING]), set(known.index[known <= 1 - LEANING])
    return min(chances, key=lambda one: (len(probable - one.mechanisms | improbable & one.mechanisms), -chances[one]))


def chance_in_words(chance: float) -> str:
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"


def _answer(question: str, chance: float, given: bool) -> str:
    """A weak effect can always hide, so the data never show that there is none."""
    if given:
        return f"{question} {'Yes' if chance > 0.5 else 'No'}, as you told the search. The counts were not asked."
    kinds = {"Yes": chance >= _CLEAR, "Probably": chance >= LEANING, "The data cannot tell": chance > 1 - LEANING}
    verdict = next((words for words, holds in kinds.items() if holds), "None is seen, though a weak effect could hide")
    return f"{question} {verdict} (probability {chance_in_words(chance)})."


def heritability_in_words(estimates: pd.DataFrame) -> list[str]:
    """From one model's."""
    return [
        f"The heritability of movement is {row.median:.2f} ({row.low:.2f} to {row.high:.2f}). Counts say little of it, "
        "and can overstate it twofold. Parents and their offspring, each tested alone, would measure it."
        for row in estimates[estimates["key"] == "trait.heritability"].itertuples()
    ]


def regime_in_words(treatment: str, pushed: float) -> str:
    kinds = {
        "Pulled: the few at its tip set its speed": pushed <= 1 - _CLEAR,
        "Pushed: the crowd behind its tip drives it": pushed >= _CLEAR,
        "Probably pulled": pushed <= 1 - LEANING,
        "Probably pushed": pushed >= LEANING,
    }
    verdict = next((words for words, holds in kinds.items() if holds), "The data cannot tell")
    return f"Is the front{treatment} pushed or pulled? {verdict} (pushed with probability {chance_in_words(pushed)})."


def pulled_by_choice(mechanisms: pd.DataFrame | None) -> str:
    """A caveat, where the user has ruled out all that could push a front."""
    out = set() if mechanisms is None else set(mechanisms.query("given and probability == 0")["mechanism"])
    return " That follows from what you ruled out. The counts were not asked." * ({ALLEE, CROWDED} <= out)


def findings_of(chances: Mapping[Model, float], mechanisms: pd.DataFrame, best: Model, misfit: str) -> list[str]:
    """With a `misfit`, that comes first."""
    known = mechanisms.set_index("mechanism")["probability"]
    words = "; ".join(
        MECHANISMS[name] + f" (probability {chance_in_words(known[name])})" * bool(known[name] < _CLEAR)
        for name in best
        if name in known
    )
    questions = {ALLEE: "Is there an Allee effect?", CROWDED: "Does crowding change dispersal?"}
    questions |= {"survivors": "Do adults live through a step?", "evolving": "Does dispersal evolve?"}
    given = mechanisms.set_index("mechanism")["given"]
    findings = [_answer(question, known[name], given[name]) for name, question in questions.items() if name in known]
    for names, measurement in _RIVALS.items():
        for one, other in combinations([name for name in names if name in known], 2):
            alone = [
                sum(chance for model, chance in chances.items() if model.mechanisms & {one, other} == {name})
                for name in (one, other)
            ]
            if min(alone) > (1 - LEANING) / 2 and sum(alone) >= LEANING:
                findings.append(
                    f"The counts cannot tell {one} ({chance_in_words(known[one])}) from {other} "
                    f"({chance_in_words(known[other])}). To part them, measure: {measurement}."
                )
    if misfit:
        return [misfit, f"The nearest model has: {words}.", *(f"If it were right: {one}" for one in findings)]
    return [f"The likeliest model has: {words}.", *findings]
