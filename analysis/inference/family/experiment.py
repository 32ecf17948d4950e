"""The experiment that a table records: its landscape, its founders and its units, as a scenario's tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.arrays import Flags
from abm.errors import InputError
from abm.scenario.edits import assign, dotted
from abm.scenario.start import centred
from analysis.designs.design import MOST_CENSUSES
from analysis.inference.family.models import DataScales
from analysis.inference.unknowns import is_among
from analysis.tables.cells import listed
from analysis.tables.observations import Observations, unit_names
from analysis.units import plural

_LEAST_REPLICATES, _LEAST_CENSUSES = 3, 3
_SHARE_UNIT = 100


@dataclass(frozen=True)
class Experiment:
    """`tables` lack the biology, and `assumptions` say in words what they hold."""

    tables: dict[str, Any]
    scales: DataScales
    assumptions: list[str]
    warnings: list[str]


def experiment_of(seen: Observations, settings: Mapping[str, Any]) -> Experiment:
    """`settings` are those that describe the experiment."""
    _check(seen)
    known = assign({}, settings).get("census", {})
    census, assumptions, warnings = _units(seen, known)
    counted = seen.in_individuals(census.get("unit", 1)).in_steps(census.get("interval", 1))
    own, groups = {}, seen.replicates["treatment"].to_numpy()
    for treatment in seen.treatments:
        own[treatment], text = _layout(counted, groups == treatment)
        assumptions.append(f"Treatment {treatment}: {text}" if len(seen.treatments) > 1 else text[0].upper() + text[1:])
    shared = own[seen.treatments[0]]
    tables: dict[str, Any] = {
        "generations": int(counted.elapsed[-1]),
        "replicates": int(np.bincount(np.unique(groups, return_inverse=True)[1]).max()),
    }
    tables = assign({**tables, **shared, "census": census or None, "front": {"threshold": 0}}, settings)
    names = unit_names(seen, census.get("interval", 1), tables["landscape"].get("spacing", 1))
    tables = assign(tables, names | {key: value for key, value in settings.items() if is_among(key, ["units"])})
    if any(one != shared for one in own.values()):
        tables["treatments"] = {
            name: {key: value for key, value in dotted(one).items() if not is_among(key, list(settings))}
            for name, one in own.items()
        }
    if settings:
        assumptions.append(f"You set {listed(list(settings))}, in place of anything above.")
    blocks = seen.replicates["block"].nunique()
    assumptions.append(
        f"The replicates were reared in {blocks} blocks."
        if blocks > 1
        else "All replicates were reared together, as one block."
    )
    counts = counted.records.values["count"]
    inexact = "error" not in known and bool((np.nan_to_num(seen.records.values["count"]) % 1 != 0).mean() > 0.1)
    if inexact:
        assumptions.append("The counts are not whole, so each is taken to have an error, whose size is estimated.")
    advances = np.diff(counted.paths(), axis=2) / np.diff(counted.elapsed)
    high = float(np.quantile(counts[counts > 0], 0.98)) / known.get("detection", 1)
    return Experiment(tables, DataScales(max(high, 5.0), float(np.nanmax(advances)), inexact), assumptions, warnings)


def _check(seen: Observations) -> None:
    problem, censuses = "", seen.censused.sum(axis=1)
    if not seen.of_counts:
        problem = "it holds front positions alone, and it is the counts behind a front that fix a model"
    elif seen.has_competitor:
        alone = "give --where species=focal" if seen.records.by_species else "leave out --competitor"
        problem = (
            "it counts a competitor, and the search knows only models of one species. Give a scenario with a "
            f"[competitor], or keep the treatments without one and {alone}"
        )
    elif (censuses >= _LEAST_CENSUSES).sum() < _LEAST_REPLICATES:
        problem = (
            f"it takes at least {_LEAST_REPLICATES} replicates with {_LEAST_CENSUSES} censuses each to tell how "
            f"populations grow and differ, and of its {len(censuses)} replicates "
            f"{(censuses >= _LEAST_CENSUSES).sum()} had so many"
        )
    elif len(seen.times) > MOST_CENSUSES:
        problem = (
            f"it has {len(seen.times)} censuses, and the limit of a search is {MOST_CENSUSES}. Keep fewer with --where"
        )
    elif np.isnan(seen.records.values["count"][seen.records.place == 0]).all():
        problem = "its origin is never counted, so the founders are not known"
    elif not (np.diff(seen.paths(), axis=2) > 0).any():
        problem = "no front ever advances, so it shows nothing of dispersal"
    elif not _grows(seen):
        problem = "its populations do not grow, so it cannot show how they would spread"
    if problem:
        raise InputError(f"{seen.source}: {problem}. With a scenario of your own, fit can use what you know besides.")


def _grows(seen: Observations) -> bool:
    """Whether the mean population is ever clearly larger than at an earlier census."""
    records, shape = seen.records, seen.censused.shape
    census = records.unit * shape[1] + records.time
    totals = np.bincount(census, np.nan_to_num(records.values["count"]), seen.censused.size).reshape(shape)
    means = totals.sum(axis=0) / np.maximum(seen.censused.sum(axis=0), 1)
    means = means[seen.censused.any(axis=0)]
    return bool((means > 1.2 * np.minimum.accumulate(means)).any())


def _units(seen: Observations, known: Mapping[str, Any]) -> tuple[dict[str, Any], list[str], list[str]]:
    census, assumptions, warnings, unit = dict(known), [], [], seen.records.clock.unit
    gaps = np.diff(np.r_[0, seen.elapsed[seen.elapsed > 0]]).round(6)
    step = float(np.gcd.reduce((gaps * 1e6).round().astype(np.int64)) / 1e6)
    if unit != "generation" or (seen.elapsed % 1).any():
        interval = census.setdefault("interval", step)
        assumptions.append(
            f"Times are not in generations, so the model takes one step in {interval:g} "
            f"{unit if interval == 1 else plural(unit)}. "
            "Where generations overlap, its growth rate is that of one such step, survivors included. Its "
            "generations, speeds and Df are all in steps."
        )
        if "interval" not in known and np.median(gaps) > 3 * interval:
            raise InputError(
                f"{seen.source}: its censuses are uneven, so the length of a generation is not known. Give a "
                "column that counts generations or censuses to --generation."
            )
        if interval == 1 and not known:
            census = {}
    elif seen.records.clock.label and step > 1 and "interval" not in known:
        warnings.append(
            f"Each of the table's times is taken as a generation, so at least {step:g} pass between censuses. The "
            f"model depends on that. For one step from census to census, give --set census.interval={step:g}."
        )
    if "unit" not in known and np.nanmax(seen.records.values["count"]) <= 1:
        census["unit"] = _SHARE_UNIT
        warnings.append(
            f"The counts look like shares, and 1 is taken as {_SHARE_UNIT} individuals. The speed and Df depend on "
            "that, so give the true number with --set census.unit=NUMBER."
        )
    if not (census.get("detection", 1) < 1 or "unit" in census):
        assumptions.append("Every individual was counted, and none was removed, unless you set otherwise.")
    return census, assumptions, warnings


def _layout(seen: Observations, rows: Flags) -> tuple[dict[str, Any], str]:
    """One treatment's landscape and start, and those in words."""
    has_side, records = seen.has_side[rows], seen.records
    two_sided = bool(has_side.all(axis=1).any())
    walls = np.where(has_side, seen.walls[rows], 0).max(axis=0)
    patches: int | str = "open"
    if np.isfinite(walls).all():
        patches = int(walls.sum() + 1)
        if two_sided and tuple(np.abs(centred(patches))) != tuple(walls) and not seen.at_wall[rows].any():
            patches = "open"
    at = "centre" if two_sided else "edge"
    first = rows[records.unit] & (seen.elapsed[records.time] == 0) & (records.values["count"] > 0)
    founders = records.values["count"][first]
    if len(founders) == rows.sum() and not records.place[first].any() and not np.ptp(founders):
        start, began = {"kind": "release", "density": float(founders[0]), "at": at}, f"{founders[0]:g} founders"
    else:
        start, began = {"kind": "observed", "at": at}, "each replicate's own first census"
    row = (
        "a row with no far end" if patches == "open" else f"a row of {patches} patches, whose ends turn dispersers back"
    )
    return {
        "landscape": {"patches": patches},
        "start": start,
    }, f"spread from the {at} of {row}, beginning with {began}."
