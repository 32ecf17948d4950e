"""The experiment that a table records: its landscape, its founders and its units, as a scenario's tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from abm.arrays import Flags, Floats
from abm.errors import InputError
from abm.scenario.edits import assign, dotted, is_among
from analysis.designs.design import MOST_CENSUSES, counts_competitor, row_of
from analysis.tables.cells import listed
from analysis.tables.datasets import DataSet
from analysis.tables.entries import PROTOCOL
from analysis.tables.observations import Observations, unit_names
from analysis.units import plural

_LEAST_REPLICATES, _LEAST_CENSUSES = 3, 3
_SHARE_UNIT = 100
FOUNDERS = 20  # of a planned experiment, where nothing says how many
_APART = "All tables share one biology. Each assay has its own weather, and only the protocol that it sets."
_NO_COMPETITOR: dict[str, float] = {"density": 0, "from": 0, "to": 0}
_CONTEST = (
    "The competitor has the focal species' kinds of growth and of moves, with values of its own. With it, the search "
    "tries no ages and no evolution."
)
_LOST = "Those that were released and not found died on the way, and the same share of dispersers does so in a spread."


class DataScales(NamedTuple):
    """Of the data: a high count, the longest advance of a front in a generation, whether counts are inexact,
    whether some of those released in an assay were not found, a high count of any competitor, and whether releases
    are taken to show how the newborn move."""

    high_count: float
    advance: float
    inexact: bool = False
    losses: bool = False
    rivals: float = 0
    move_alike: bool = False


@dataclass(frozen=True)
class Experiment:
    """`tables` lack the biology, and `assumptions` say in words what they hold."""

    tables: dict[str, Any]
    scales: DataScales
    assumptions: list[str]
    warnings: list[str]
    unmeasured: str = ""  # "growth" or "movement", if no table shows it and the user gives none of it


def experiment_of(data: DataSet, settings: Mapping[str, Any], biology: Sequence[str]) -> Experiment:
    """`settings` are those that describe the experiment, and `biology` the keys that the user knows something of."""
    own = [data.settings.get(name, {}) for name in data.tables]
    common = {
        key: value
        for one in own[:1]
        for key, value in one.items()
        if is_among(key, (*PROTOCOL, "landscape.spacing", "units"))
        and all(other.get(key, ()) == value for other in own)
    }
    found = _of_spread(data.spread, {**settings, **common}) if data.spread else _planned(data, settings, biology)
    high, advance, inexact, *_ = found.scales
    for one in data.assays:
        if one.entry.kind == "dispersal":
            advance = max(advance, float(np.nanmax(one.seen.paths())))
        else:
            high = max(high, _high(one.seen.records.values["count"] * one.entry.settings.get("census.unit", 1)))
    losses = any(one.lost for one in data.assays)
    assumptions = found.assumptions + [_APART] * bool(data.assays) + [_LOST] * losses
    units = [(data.spread, (found.tables.get("census") or {}).get("unit", 1))] if data.spread else []
    units += [(one.seen, one.entry.settings.get("census.unit", 1)) for one in data.assays]
    rivals = max(
        (_high(one.records.values["competitor"] * unit) for one, unit in units if one.has_competitor), default=0
    )
    absent = rivals and "density" not in found.tables.get("competitor", {}).get("start", {})
    tables = assign(found.tables, {"competitor.start.density": 0} if absent else {})
    assumptions += [_CONTEST] * bool(rivals)
    return replace(
        found, tables=tables, scales=DataScales(high, advance, inexact, losses, rivals), assumptions=assumptions
    )


def _high(counts: Floats) -> float:
    return float(np.quantile(np.r_[counts[counts > 0], 5], 0.98))


def _planned(data: DataSet, settings: Mapping[str, Any], biology: Sequence[str]) -> Experiment:
    """With assays alone."""
    start = {"kind": "release", "density": FOUNDERS, "at": "edge"}
    tables = {"generations": 10, "replicates": 20, "landscape": {}, "start": start, "front": {"threshold": 0}}
    moving, unmeasured = [one.entry.kind == "dispersal" for one in data.assays], ""
    for part, lacking, table in (("growth", all(moving), "growth"), ("movement", not any(moving), "dispersal")):
        unmeasured = part if lacking and not any(is_among(key, [table]) for key in biology) else unmeasured
    text = "Without a table of spread, ages and evolution are tried only where you ask for them. "
    text += f"The forecast is for 20 replicates, each of {FOUNDERS} founders at the edge of a row with no far end"
    text += f", but for your {listed(list(settings))}." if settings else ". Plan another with --set."
    if unmeasured:
        text = f"Nothing here measures {unmeasured}, so the model's keys for it are left at their priors."
    high = (
        max([5, *(float(one.released.max()) for one in data.assays if one.released is not None)]) if all(moving) else 5
    )
    return Experiment(assign(tables, settings), DataScales(high, 0), [text], [], unmeasured)


def _of_spread(seen: Observations, settings: Mapping[str, Any]) -> Experiment:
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
            "Its generations, growth rates, speeds and Df are all in such steps."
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
    (patches, at), records = row_of(seen, rows), seen.records
    first = rows[records.unit] & (seen.elapsed[records.time] == 0) & (records.values["count"] > 0)
    founders = records.values["count"][first]
    rival = _competitor_start(seen, rows) if seen.has_competitor else {}
    if len(founders) == rows.sum() and not (records.place[first].any() or np.ptp(founders) or rival is None):
        start, began = {"kind": "release", "density": float(founders[0]), "at": at}, f"{founders[0]:g} founders"
        if rival and rival["density"]:
            began += ", and {density:g} competitors in each of patches {from} to {to} from the origin".format(**rival)
    else:
        start, began = {"kind": "observed", "at": at}, "each replicate's own first census"
    row = (
        "a row with no far end" if patches == "open" else f"a row of {patches} patches, whose ends turn dispersers back"
    )
    tables: dict[str, Any] = {"landscape": {"patches": patches}, "start": start}
    if seen.has_competitor:
        tables["competitor"] = {"start": rival if rival and start["kind"] == "release" else _NO_COMPETITOR}
    return tables, f"spread from the {at} of {row}, beginning with {began}."


def _competitor_start(seen: Observations, rows: Flags) -> dict[str, float] | None:
    """If all replicates began alike, with one number of competitors in each of a run of patches, or with none."""
    records, counts = seen.records, seen.records.values["competitor"]
    if not counts_competitor(seen, np.flatnonzero(rows)):
        return _NO_COMPETITOR
    first = rows[records.unit] & (seen.elapsed[records.time] == 0) & (counts > 0)
    places, leftward = records.place[first], not seen.has_side[rows, 1].all()
    if leftward or not first.any() or np.ptp(counts[first]) or first.sum() != rows.sum() * (np.ptp(places) + 1):
        return None
    return {"density": float(counts[first][0]), "from": int(places.min()), "to": int(places.max())}
