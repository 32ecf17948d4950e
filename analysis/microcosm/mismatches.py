"""Warnings where a scenario does not describe the experiment that a table records."""

import numpy as np

from abm.rules.start import end_patches, founders
from analysis.microcosm.design import MOST_PATCHES, Design
from analysis.microcosm.observations import Observations


def mismatches(seen: Observations, design: Design) -> list[str]:
    scenario, name, found = design.scenario, f"Treatment {design.treatment}", []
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
    if seen.of_counts and scenario.start.kind == "release" and 0 in seen.times:
        records, start = seen.records, int(np.searchsorted(seen.times, 0))
        counts = records.values["count"][rows[records.unit] & (records.time == start)]
        if (made := seen.censused[rows, start].sum()) and "start.density" not in scenario.prior:
            released, modelled = np.nansum(counts) / made, founders(scenario, 0)[1].sum()
            if abs(released - modelled) > 0.1 * modelled:
                found.append(
                    f"{name} began with {released:.4g} founders on average, but the scenario releases {modelled:g}. "
                    "Change start.density."
                )
    if seen.of_counts and not len(design.patches):
        found.append(f"{name} covers more than {MOST_PATCHES:,} patches, so only its fronts are used.")
    return found


def wall_warning(design: Design) -> list[str]:
    if not design.at_wall.any():
        return []
    worst = design.at_wall.argmax()
    return [
        f"In treatment {design.treatment}, fronts reach the landscape's end from generation "
        f"{design.generations[(design.at_wall > 0).argmax()]}: {design.at_wall[worst]} of {design.replicates} "
        f"replicates in generation {design.generations[worst]}. From then on the wall holds back the mean and "
        "narrows the spread."
    ]
