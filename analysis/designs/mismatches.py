"""Warnings where a scenario does not describe the experiment that a table records."""

import math

import numpy as np

from abm.arrays import Flags
from abm.scenario.start import end_patches, founders
from analysis.designs.design import MOST_PATCHES, Design, counts_competitor, meets_competitor
from analysis.tables.cells import listed
from analysis.tables.observations import Observations
from analysis.units import plural, units_of


def mismatches(seen: Observations, design: Design) -> list[str]:
    scenario, name, found = design.scenario, f"Treatment {design.treatment}", []
    seen = seen.in_steps(scenario.interval)
    rows = (seen.replicates["treatment"] == design.treatment).to_numpy()
    has_side, walls = seen.has_side[rows], seen.walls[rows]
    if len(scenario.sides) == 2 and not has_side.all():
        found.append(
            f"{name} has one front, but the scenario spreads both ways. If the release was at one end, "
            "give --set start.at=edge."
        )
    elif np.isfinite(walls[has_side]).all():
        first, last = end_patches(scenario)
        lengths = np.unique(np.where(has_side, walls, 0).sum(axis=1) + 1).astype(int).tolist()
        if lengths != [scenario.landscape.patches]:
            found.append(
                f"{name} has {' or '.join(map(str, lengths))} patches in the table, but landscape.patches is "
                f"{scenario.landscape.patches}. If the table shows the whole landscape, set it to {lengths[-1]}."
            )
        elif has_side.all() and (walls != [-(first or 0), last]).any():
            found.append(f"{name} was released off centre, but the scenario's walls are at {first} and {last}.")
    found += _other_founders(seen, design, rows) + _other_units(seen, design, rows)
    found += _other_species(seen, design, rows) + seen.groups_unused
    shared = [f"factor.{key}" for key, factor in (scenario.factor or {}).items() if factor.shared == "block"]
    if shared and seen.replicates["block"].nunique() == 1:
        found.append(
            f"The table names no blocks, or only one, so it is taken as one block: all its replicates share "
            f"{listed(shared)}. If they were kept in separate batches, give --block that column."
        )
    if seen.of_counts and not len(design.patches):
        found.append(f"{name} covers more than {MOST_PATCHES:,} patches, so only its fronts are used.")
    return found


def _other_species(seen: Observations, design: Design, rows: Flags) -> list[str]:
    """A competitor that the table or the scenario has, and the other lacks."""
    name, modelled = f"treatment {design.treatment}", meets_competitor(design.scenario, design.starts)
    counted = counts_competitor(seen, np.flatnonzero(rows))
    if modelled and not seen.has_competitor:
        start = "starts as competitor.start says, and " * bool(design.starts)
        return [
            f"The scenario has a competitor, but no counts of it were read, so it {start}is not checked. If the table "
            "has them, name their column with --competitor."
        ]
    if seen.has_competitor and not design.scenario.competitor:
        return [
            "The scenario has no [competitor], so the competitor's counts are not used, and the focal species is "
            "simulated alone. Add that table to the scenario, or read the focal species alone."
        ]
    if modelled and not counted:
        return [
            f"No competitor was counted in {name}, but the scenario starts with one. If it had none, give "
            f"--set-for {design.treatment}:competitor.start.density=0."
        ]
    if counted and not modelled:
        start = "its first censuses have none" if design.starts else "competitor.start.density is 0"
        return [f"A competitor was counted in {name}, but {start}, so none is simulated."]
    return []


def _other_founders(seen: Observations, design: Design, rows: Flags) -> list[str]:
    """A table may give the number released, or what an imperfect census made of it."""
    scenario, key = (
        design.scenario,
        {"release": "start.density", "given": "start.densities"}.get(design.scenario.start.kind),
    )
    if not (seen.of_counts and key and 0 in seen.elapsed) or key in scenario.prior:
        return []
    records, start = seen.records, int(np.searchsorted(seen.elapsed, 0))
    if not (made := seen.censused[rows, start].sum()):
        return []
    counts = records.values["count"][rows[records.unit] & (records.time == start)]
    if np.isnan(counts[records.place[rows[records.unit] & (records.time == start)] == 0]).all():
        return []
    released, modelled = np.nansum(counts) * scenario.unit / made, founders(scenario, 0)[1].sum()
    chance, ages = scenario.detection, scenario.ages
    if ages and ages.counted:
        chance *= float(np.average(ages.counted, weights=ages.founders)) if ages.founders else ages.counted[-1]
    counted, error = modelled * chance, min(scenario.census.error, 5) if scenario.census else 0.0
    noise = math.sqrt((counted * (1 - chance) + counted**2 * math.expm1(error**2)) / made)
    if abs(released - modelled) <= 0.1 * modelled or abs(released - counted) <= 0.1 * counted + 3 * noise:
        return []
    return [
        f"Treatment {design.treatment} began with {released:.4g} founders on average, but the scenario releases "
        f"{modelled:g}. Change {key}{', or census.unit' * (scenario.unit != 1)}."
    ]


def _other_units(seen: Observations, design: Design, rows: Flags) -> list[str]:
    """The model counts individuals and generations, which a table's numbers need not be."""
    scenario, unit, found = design.scenario, seen.records.clock.unit, []
    if unit not in ("generation", "year"):
        found.append(
            f"The table's times are {plural(unit)}, and each is simulated as one generation. If a generation lasts "
            "longer, say how many with census.interval."
        )
    if seen.of_counts and "landscape.capacity" not in scenario.prior:
        full = scenario.capacity * scenario.landscape.scale * scenario.detection
    else:
        full = math.inf
    counts = seen.records.values["count"][rows[seen.records.unit]] if seen.of_counts else np.zeros(0)
    if len(counts := counts[counts > 0] * scenario.unit):
        fractions = scenario.unit == 1 and (counts % 1 != 0).mean() > 0.5
        if (counts.max() <= 1 and full > 3) or (
            fractions and counts.max() <= 100 and counts.max() < full / 2 < math.inf
        ):
            found.append(
                f"The counts reach only {counts.max() / scenario.unit:.3g}, so they look like shares, densities or "
                "presences, but the model counts individuals. Say how many each unit stands for with census.unit."
            )
        elif seen.threshold is None and counts.max() <= scenario.front_count:
            found.append(
                f"No count of treatment {design.treatment} passes the scenario's front.threshold, which is "
                f"{scenario.front_count / scenario.unit:.3g} in the table's units. Check that, the capacity and "
                "census.unit."
            )
    return found


def wall_warning(design: Design) -> list[str]:
    if not design.at_wall.any():
        return []
    worst = design.at_wall.argmax()
    time = units_of(design.scenario).moment
    return [
        f"In treatment {design.treatment}, fronts reach the landscape's end from {time} "
        f"{design.generations[(design.at_wall > 0).argmax()]}: {design.at_wall[worst]} of {design.replicates} "
        f"replicates in {time} {design.generations[worst]}. From then on the wall holds back the mean and "
        "narrows the spread."
    ]
