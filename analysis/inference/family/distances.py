"""A search measures distance in patches, so that its result is the same in any unit. This converts, there and back."""

import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.edits import assign
from analysis.inference.family.known import Known, parted
from analysis.inference.results import FittedModels
from analysis.inference.unknowns import stem_of
from analysis.tables.datasets import DataSet

# Of distance, in the keys that a search can be given or can find, and in what it predicts.
_POWERS = {"landscape.spacing": 1, "start.half_width": 1, "speed": 1, "diffusion": 2}
_VARIANCE = "dispersal.kernel.variance"
_POWERS |= {_VARIANCE: 2, f"{_VARIANCE}.base": 2, "factor.from": 1, "factor.to": 1, "factor.speed": 1}
_POWERS[f"competitor.{_VARIANCE}"] = 2
_ANY_BIOLOGY = {"landscape.capacity": 100, "growth": {"kind": "beverton-holt", "rate": 2}}
_ANY_BIOLOGY |= {"dispersal.kernel": {"kind": "laplace", "variance": 1}}
_IN_PATCHES = "Tables and figures are in the unit of landscape.spacing. A front that a warning quotes is in patches."


def _rescaled(tables: Mapping[str, Any], times: float, prefix: str = "") -> dict[str, Any]:
    """Nested or dotted keys, with all distances so many `times` as large."""
    found = dict(tables)
    for key, value in tables.items():
        if prefix + key == "treatments" and value:
            found[key] = {name: _rescaled(own, times) for name, own in value.items()}
        elif isinstance(value, Mapping):
            found[key] = _rescaled(value, times, f"{prefix}{key}.")
        elif isinstance(value, Real) and (power := _POWERS.get(re.sub(r"^factor\.[^.]+", "factor", prefix + key))):
            found[key] = float(f"{float(value) * times**power:.12g}")
    return found


def in_patches(tables: dict[str, Any], known: Known, data: DataSet) -> tuple[dict[str, Any], Known, DataSet, float]:
    """An experiment, what is known and the assays' keys, in the first treatment's patches; and their width."""
    tables = assign(tables, {"landscape.spacing": tables["landscape"].get("spacing", 1)})
    first = next(iter(known.own.values()), {})
    rival = {"competitor.growth": _ANY_BIOLOGY["growth"], "competitor.capacity": 100}
    whole = assign(tables, _ANY_BIOLOGY | (rival if "competitor" in tables else {}))
    width = Scenario.from_dict(whole, parted(first)[0]).landscape.spacing
    if width != 1 and "gaussian" in (tables["start"]["kind"], *(one.get("start.kind") for one in known.own.values())):
        raise InputError("a gaussian start is one unit of distance wide, and a search works in patches. Use another.")
    priors = {
        key: Scenario.from_dict(whole, {f"prior.{_VARIANCE}": prior}).prior[_VARIANCE].scaled(width**-2).model_dump()
        for key, prior in known.priors.items()
        if stem_of(key).endswith(_VARIANCE)
    }
    own = {name: _rescaled(one, 1 / width) for name, one in known.own.items()}
    known = replace(known, fixed=_rescaled(known.fixed, 1 / width), own=own, priors=known.priors | priors)
    assays = [
        replace(one, entry=one.entry._replace(settings=_rescaled(one.entry.settings, 1 / width))) for one in data.assays
    ]
    return _rescaled(tables, 1 / width), known, replace(data, assays=assays), width


def in_distance(found: FittedModels, width: float) -> FittedModels:
    """From patches of this `width`."""

    def factor(label: str) -> float:
        """A column of the posterior may have its treatment after the key."""
        return width ** _POWERS.get(label.partition(" ")[0], 0)

    def by_row(table: Any, key: str, columns: list[str]) -> Any:
        return None if table is None else table.assign(**{one: table[one] * table[key].map(factor) for one in columns})

    def fronts(table: Any) -> Any:
        return (
            table
            if table is None
            else table.assign(**{one: table[one] * width for one in table.columns.drop(["treatment", "generation"])})
        )

    def by_column(table: Any) -> Any:
        return table.assign(**{one: table[one] * factor(one) for one in table if factor(one) != 1})

    assert found.ensemble
    interval, models = ["median", "low", "high"], found.ensemble.models
    models = models if width == 1 else {name: _rescaled(one, width) for name, one in models.items()}
    return replace(
        found,
        assumptions=found.assumptions + [_IN_PATCHES] * (width != 1),
        posterior=by_column(found.posterior),
        ensemble=replace(found.ensemble, models=models, draws=by_column(found.ensemble.draws)),
        estimates=by_row(found.estimates, "key", interval),
        differences=by_row(found.differences, "key", ["difference", "difference_low", "difference_high"]),
        predictions=by_row(found.predictions, "quantity", interval),
        forecast=fronts(found.forecast),
        observed=fronts(found.observed),
        fitted={name: Scenario.from_dict(_rescaled(one.to_dict(), width)) for name, one in found.fitted.items()},
        priors={
            name: {label: prior.scaled(factor(label)) for label, prior in priors.items()}
            for name, priors in found.priors.items()
        },
    )
