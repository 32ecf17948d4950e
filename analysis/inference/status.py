"""Whether a prediction can be quoted. Real counts always miss a little, so a miss is judged by what it would do."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.inference.verdicts import DISAGREES, DOUBTFUL, Verdict

OK, ROUGH, UNSUPPORTED = "ok", "rough", "unsupported"
# An error of this size would mislead a reader. Half of it could matter, and an interval should not reach far beyond it.
WRONG = {"speed": 0.1, "diffusion": 0.5}
TOLD = 3  # misses, in a note
NAMES = {"speed": "speed", "diffusion": "Df"}


def lasting_change(verdicts: Sequence[Verdict]) -> str:
    """In words, a change with place or time that leaves no settled front to speak of, if the checks are sure of one."""
    changes = [one for one in verdicts if one.p <= DISAGREES and one.check in ("place", "time")]
    if not any(one.least_drift > WRONG["speed"] for one in changes):  # As a front moves on, the two go together.
        return ""
    checks, texts = " and ".join(one.check for one in changes), " ".join(one.text for one in changes)
    leaps = [one.text for one in verdicts if one.check == "leaps" and one.p <= DISAGREES]
    odd = "".join(f" A wrong record can look so too. {text}" for text in leaps)
    return f"The counts change with {checks} in a way that the model lacks. {texts}{odd}"


def status_of(row: pd.Series, verdicts: Sequence[Verdict], doubts: Sequence[str]) -> tuple[str, str]:
    """Of one prediction, with its note. `doubts` are any other reasons why it is rough."""
    name, wrong = NAMES[row["quantity"]], WRONG[row["quantity"]]
    if (change := lasting_change(verdicts)) or np.isnan(row["median"]):
        return UNSUPPORTED, change or row["note"]
    effects = {one.text: one.on_speed if row["quantity"] == "speed" else one.on_diffusion for one in verdicts}
    # A change with place or time does the most harm, so there a doubt is enough, if the change would be large.
    missed = [
        one.text
        for one in sorted(verdicts, key=lambda one: (one.check != "leaps", -effects[one.text]))
        if (one.p <= DISAGREES and effects[one.text] > wrong / 2) or (one.p <= DOUBTFUL and one.drift > WRONG["speed"])
    ]
    notes = list(doubts)
    if missed:
        effect = float(max(effects[text] for text in missed))
        size = f"about {effect:.0%}" if effect < 1 else "an amount that is not known"
        notes += ["The model misses something.", *missed[:TOLD], f"That could change the {name} by {size}."]
    if all(one.check == "assay" for one in verdicts):
        notes.append("It rests on assays alone, so nothing has checked that a spreading population behaves alike.")
    elif not any(one.check == "place" and one.p >= 0 for one in verdicts):
        notes.append("A change with place or time could not be looked for: that takes two complete censuses in a row.")
    if notes := notes + own_doubts(row):
        return ROUGH, " ".join(notes)
    return OK, f"No check finds a miss that would change the {name} by {wrong / 2:.0%}."


def own_doubts(row: pd.Series) -> list[str]:
    """Those of a prediction that no check is needed for."""
    wide = row["high"] > row["low"] * (1 + 1.5 * WRONG[row["quantity"]]) ** 2
    little = f"The counts say little of the {NAMES[row['quantity']]}: quote its interval, and not its median."
    return [little] * bool(wide) + [row["note"]] * bool(row["note"])
