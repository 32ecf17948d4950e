"""Which model to report, and what the data do and do not show, in words."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from abm.arrays import Floats
from analysis.inference.family.models import Model
from analysis.inference.verdicts import DISAGREES, DOUBTFUL

PLAUSIBLE = 0.1  # of the likeliest model's probability
_CLEAR, _LEANING = 0.95, 0.7


def credence(models: pd.DataFrame) -> Floats:
    """Each model's weight in predictions. Where the likeliest fail their checks and others pass, those get half."""
    probability = models["probability"].to_numpy()
    passing = np.maximum(probability, 1e-300) * models["fits"].to_numpy()
    return (probability + passing / passing.sum()) / 2 if passing.any() else probability


def choose(models: pd.DataFrame, sizes: Sequence[int]) -> int:
    """The simplest of the plausible models that pass their checks, clearly if any does; or else the likeliest.

    A p-value is itself simulated, so a model is clear of a bound only at twice that.
    """
    probability = np.maximum(models["probability"].to_numpy(), 1e-300)
    for passes in (models["fit_p"].to_numpy() > 2 * DISAGREES, models["fits"].to_numpy()):
        if passes.any():
            plausible = passes & (probability >= PLAUSIBLE * probability[passes].max())
            if (undoubted := plausible & (models["fit_p"].to_numpy() > 2 * DOUBTFUL)).any():
                plausible = undoubted
            return int(min(np.flatnonzero(plausible).tolist(), key=lambda place: (sizes[place], -probability[place])))
    return int(probability.argmax())


def chance_in_words(chance: float) -> str:
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"


def answer(question: str, chance: float, unseen: str) -> str:
    """A weak effect can always hide, so the data never show that there is none."""
    verdict = (
        "Yes"
        if chance >= _CLEAR
        else "Probably"
        if chance >= _LEANING
        else "The data cannot tell"
        if chance > 1 - _LEANING
        else f"None is seen, though {unseen}"
    )
    return f"{question} {verdict} (probability {chance_in_words(chance)})."


def regime_in_words(treatment: str, pushed: float) -> str:
    kinds = {
        "Pulled: the few at its tip set its speed": pushed <= 1 - _CLEAR,
        "Pushed: the crowd behind its tip drives it": pushed >= _CLEAR,
        "Probably pulled": pushed <= 1 - _LEANING,
        "Probably pushed": pushed >= _LEANING,
    }
    verdict = next((words for words, holds in kinds.items() if holds), "The data cannot tell")
    return f"Is the front{treatment} pushed or pulled? {verdict} (pushed with probability {chance_in_words(pushed)})."


def findings_of(
    table: pd.DataFrame, models: Sequence[Model], best: int, verdicts: pd.DataFrame, tried: int
) -> tuple[list[str], list[str]]:
    """The findings, and a warning if no model passes. `verdicts` are those of the best."""
    weights, words = credence(table), "; ".join(models[best].words)
    allee = float(weights @ [bool(one.allee) for one in models])
    findings = [answer("Is there an Allee effect?", allee, "a weak one could hide")]
    if models[best].kernel:
        crowded = float(weights @ [one.crowded for one in models])
        findings.append(answer("Does crowding change dispersal?", crowded, "a slight effect could hide"))
    if table["fits"][best]:
        return [f"Of {tried} models tried, the simplest that describes the data has: {words}.", *findings], []
    missed = verdicts[verdicts["p"] <= DISAGREES]
    several = "treatment" in missed and verdicts["treatment"].nunique() > 1
    where = " ".join(f"Treatment {row.treatment}: {row.text}" if several else row.text for row in missed.itertuples())
    misfit = f"No model fits these data, so no number below can be trusted. Where the best one misses: {where}"
    return [
        misfit,
        f"Of {tried} models tried, the nearest has: {words}.",
        *(f"If it were right: {one}" for one in findings),
    ], [misfit]
