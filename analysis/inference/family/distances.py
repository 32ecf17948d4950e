"""A search measures distance in patches, so that its result is the same in any unit. This converts, there and back."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import pandas as pd

from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.edits import assign
from analysis.inference.family.guide import Guide
from analysis.inference.results import FittedModels

# Of distance, in the keys that a search can be given or can find, and in what it predicts.
_POWERS = {"landscape.spacing": 1, "start.half_width": 1, "speed": 1, "diffusion": 2}
_POWERS |= {"dispersal.kernel.variance": 2, "dispersal.kernel.variance.base": 2}
_IN_PATCHES = "Tables and figures are in the unit of landscape.spacing. A front that a warning quotes is in patches."


def _rescaled(tables: Mapping[str, Any], times: float, prefix: str = "") -> dict[str, Any]:
    """Nested or dotted keys, with all distances so many `times` as large."""
    found = dict(tables)
    for key, value in tables.items():
        if prefix + key == "treatments" and value:
            found[key] = {name: _rescaled(own, times) for name, own in value.items()}
        elif isinstance(value, Mapping):
            found[key] = _rescaled(value, times, f"{prefix}{key}.")
        elif isinstance(value, Real) and (power := _POWERS.get(prefix + key)):
            found[key] = float(f"{float(value) * times**power:.12g}")
    return found


def in_patches(guide: Guide) -> tuple[dict[str, Any], dict[str, dict[str, Any]], float]:
    """Its experiment's tables and its treatments' settings, in the first treatment's patches; and their width."""
    scenarios = [one.design.scenario for one in guide.observed]
    width, tables = scenarios[0].landscape.spacing, guide.experiment.tables
    if width != 1 and any(one.start.kind == "gaussian" for one in scenarios):
        raise InputError("a gaussian start is one unit of distance wide, and a search works in patches. Use another.")
    tables = assign(tables, {"landscape.spacing": tables["landscape"].get("spacing", 1)})
    return _rescaled(tables, 1 / width), {k: _rescaled(own, 1 / width) for k, own in guide.treatments.items()}, width


def in_distance(found: FittedModels, width: float) -> FittedModels:
    """From patches of this `width`."""
    assert found.forecast is not None and found.observed is not None

    def factor(label: str) -> float:
        """A column of the posterior may have its treatment after the key."""
        return width ** _POWERS.get(label.partition(" ")[0], 0)

    def by_row(table: Any, key: str, columns: list[str]) -> Any:
        return None if table is None else table.assign(**{one: table[one] * table[key].map(factor) for one in columns})

    def fronts(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(**{one: table[one] * width for one in table.columns.drop(["treatment", "generation"])})

    interval, posterior = ["median", "low", "high"], found.posterior
    return replace(
        found,
        assumptions=found.assumptions + [_IN_PATCHES] * (width != 1),
        posterior=posterior.assign(**{one: posterior[one] * factor(one) for one in posterior if factor(one) != 1}),
        estimates=by_row(found.estimates, "key", interval),
        differences=by_row(found.differences, "key", ["difference", "difference_low", "difference_high"]),
        predictions=by_row(found.predictions, "quantity", interval),
        forecast=fronts(found.forecast),
        observed=fronts(found.observed),
        fitted={name: Scenario.from_dict(_rescaled(one.to_dict(), width)) for name, one in found.fitted.items()},
        priors={
            name: {
                label: prior.model_copy(update={"low": prior.low * factor(label), "high": prior.high * factor(label)})
                for label, prior in priors.items()
            }
            for name, priors in found.priors.items()
        },
    )
