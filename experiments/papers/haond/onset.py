"""The least capacity at which a population spreads: the left ends of the curves in Fig. 4b-d."""

import numpy as np
import pandas as pd

from experiments.papers.frame import ABOUT, Paper
from experiments.papers.haond.keys import CAPACITY, HALF, PROPENSITY, THRESHOLD


def _onsets(paper: Paper, engine: str) -> pd.Series:
    """The least capacity with spread, by Allee threshold and propensity."""
    found = {}
    for threshold in (20, 50):
        settings = {"engine": engine, THRESHOLD: threshold, "replicates": 200 if paper.full else 20}
        capacities = list(range(threshold, 3 * threshold + 1))
        run = paper.run("capacity-study-allee", settings | {f"sweep.{CAPACITY}": capacities})
        # The source's overflow can keep its neighbour colonized, so to spread is to hold more than that one patch.
        colonized = run.summary["speed_low" if engine == "fast" else "speed"] * run.scenario.generations
        found[threshold] = run.summary[colonized > 1.5].groupby(PROPENSITY)[CAPACITY].min().reindex([0.25, 0.5])
    return pd.concat(found, names=[THRESHOLD])


def allee_onset(paper: Paper) -> None:
    onsets = _onsets(paper, "fast")
    thresholds = onsets.index.get_level_values(THRESHOLD).to_numpy()
    ratios, calm = onsets / thresholds, _onsets(paper, "meanfield") / thresholds
    paper.claim(
        "Fig. 4b-c: spread begins at a capacity of about two Allee thresholds, on all four curves",
        f"2 ± {2 * ABOUT:g}",
        f"{ratios.min():.2f} to {ratios.max():.2f}",
        ((ratios - 2).abs() <= 2 * ABOUT).all(),
        "The paper's agents also begin somewhat below two thresholds, but its text gives no number, so the tolerance "
        f"is ours. Without chance, the same patches and generations begin at {calm.min():.2f} to {calm.max():.2f}.",
    )
    early = 2 * thresholds - onsets
    widest, others = early[50, 0.5], early.drop((50, 0.5)).max()
    paper.claim(
        "Fig. 4c: spread begins furthest below two thresholds at threshold 50 and propensity 0.5 (in individuals)",
        f"above 0, and above the other curves' {others:g}",
        widest,
        widest > max(0, others),
    )


def smallest_patches(paper: Paper) -> None:
    """A few colonies beside the source give a mean speed above 0 in any short run, so this follows them for longer."""
    short, long = 300, 3000
    settings = {"generations": long, "front.burn_in": short, "record": "fronts", f"sweep.{CAPACITY}": [1, 2, 3, 4, 5]}
    run = paper.run("capacity-study-crowding", settings | {"replicates": 200 if paper.full else 50})
    stalled = run.summary[~(run.summary["speed_low"] > 0)]
    points = set(zip(stalled[HALF], stalled[CAPACITY], strict=True))
    colonies = [paths[:, -1] for point, paths, _ in run.paths() if (point[HALF], point[CAPACITY]) in points]
    why = ""
    if colonies:
        held = np.concatenate(colonies)
        where = "; ".join(f"K = {capacity:g} with half = {half:g}" for half, capacity in sorted(points))
        why = (
            f"Colonies die out as fast as they are founded at {where}. There {(held.max(axis=1) > 0).mean():.0%} of "
            f"replicates found a colony, but they hold {held[:, short].mean():.2f} patches on average after {short} "
            f"generations, and {held[:, long].mean():.2f} after {long:,}."
        )
    paper.claim(
        "Fig. 4d: with density-dependent dispersal, the range keeps growing even at the smallest capacities",
        "at K = 1 to 5",
        f"not at K = {', '.join(f'{k:g}' for k in sorted(set(stalled[CAPACITY])))}" if len(stalled) else "at all five",
        stalled.empty,
        why,
    )
