"""What a fit's own doubts mean for all that is worked out from it."""

import pandas as pd

from abm.errors import InputError
from analysis.inference.results import FittedModels
from analysis.inference.status import OK, ROUGH

_UNCHECKED = (
    "The fit is from an earlier release, which did not check for changes with place or time, and kept only its few "
    "likeliest models. Fit again before you quote it."
)


def statuses_of(fit: FittedModels) -> pd.DataFrame:
    """Its `status` and `note`, by treatment and quantity."""
    if fit.predictions is None:
        raise InputError(
            "this fit has no speed or Df, since its tables do not measure both growth and movement. "
            "Fit them with a table of spread, or with the other assay."
        )
    rows = fit.predictions.set_index(["treatment", "quantity"])
    return rows[["status", "note"]] if "status" in rows else rows[[]].assign(status=ROUGH, note=_UNCHECKED)


def inherited_warnings(fit: FittedModels) -> list[str]:
    """One for each treatment that has a number which is not ok, or else one if the model does not fit."""
    rows = pd.DataFrame(columns=["status"]) if fit.predictions is None else statuses_of(fit).reset_index()
    if not len(doubted := rows[rows["status"] != OK]):
        fits = fit.models.set_index("scenario")["fits"][fit.best]
        return ["The fit's model does not fit its own data in every respect: see its report."] * (not fits)
    several = rows["treatment"].nunique() > 1
    return [
        f"The fit{f' of treatment {row.treatment}' * several} is {row.status}, and so is all that follows from it. "
        + row.note
        for row in doubted.drop_duplicates("treatment").itertuples()
    ]
