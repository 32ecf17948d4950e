"""Front diffusion of simulated replicates, measured so that the bulk's noise stays out of it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from abm.arrays import Flags, Floats
from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.start import end_patches
from abm.streams import Stream
from analysis.engines import THREADED, simulate
from analysis.fronts.doubts import find_walls
from analysis.fronts.entering import NOT_ENTERED, among_competitor
from analysis.fronts.estimate import FEWEST_CENSUSES, Estimate, estimate_diffusion
from analysis.fronts.paths import Paths
from analysis.fronts.stops import decline_note, find_stop
from analysis.fronts.threshold import threshold_problem
from analysis.meanfield.theory.linear import KEEPS_EVOLVING
from analysis.meanfield.theory.resident import meets_resident
from analysis.parallel import in_batches, interruptibly, parallel_map, worker_count

MOST_POSITIONS = 50_000_000  # replicates × fronts × generations at one sweep point
LOCAL: Mapping[str, Any] = {"front.measure": "furthest"}
_WALL_REACH = 2  # patches from the end at which a front begins to feel it
_AT_ONCE = 50_000  # replicates × generations: work that is left running for a moment after Ctrl-C

Replicates = tuple[Floats, Flags]  # positions[replicate, side, generation], and which are extinct


def sums_bulk_noise(scenario: Scenario) -> bool:
    """Whether the front's measure adds up patches behind the front that go on fluctuating.

    They do not where growth keeps a full patch exactly full, or a step map fills it as a generation ends.
    """
    saturating = scenario.focal.growth == "piecewise" and not scenario.model.grows_first
    exact = not scenario.agents or (scenario.focal.binomial and not scenario.whole)
    quiet = (saturating and exact and scenario.undisturbed) or (scenario.agents and scenario.stays_full)
    return scenario.front.measure != "furthest" and not quiet


def check_size(scenario: Scenario) -> None:
    positions = scenario.replicates * len(scenario.sides) * scenario.generations
    if scenario.stochastic and positions > MOST_POSITIONS:
        raise InputError(
            f"replicates × fronts × generations is {positions:,}, and the limit is "
            f"{MOST_POSITIONS:,} at each sweep point. Lower replicates or generations."
        )


def simulate_replicates(scenario: Scenario, stream: Stream, workers: int | None = None) -> Replicates:
    check_size(scenario)
    count = min(worker_count(workers), scenario.replicates)
    parts = in_batches(scenario.replicates, min(-(-scenario.replicates // count), _AT_ONCE // scenario.generations))

    def some(replicates: range) -> Replicates:
        outcome = simulate(scenario, replicates, stream, "fronts")
        assert outcome.positions is not None
        return outcome.positions, outcome.extinct

    positions, extinct = zip(
        *parallel_map(some, parts, workers=count, threads=scenario.engine in THREADED), strict=True
    )
    return np.concatenate(positions), np.concatenate(extinct)


def estimate_simulated(
    scenario: Scenario,
    stream: Stream,
    *,
    stored: Replicates | None = None,
    burn_in: float | None = None,
    workers: int | None = None,
) -> Estimate:
    """Df at one sweep point, from its `stored` replicates or else from new ones."""
    if scenario.keeps_evolving:
        return Estimate("evolving", KEEPS_EVOLVING)
    if not scenario.stochastic:
        return Estimate("deterministic", "This run has no noise. Use engine 'fast', or add a random factor.")
    if scenario.focal.kernel.kind == "cauchy":
        return Estimate("superlinear", "A Cauchy kernel's jumps have no finite variance, so the front has no Df.")
    for name, factor in (scenario.factor or {}).items():
        if factor.lasting and (factor.acts_on("focal") or meets_resident(scenario)):
            return Estimate(
                "superlinear",
                f"factor.{name} is drawn once for each replicate, so each keeps a speed of its own, and the variance "
                f"grows faster than linearly. For the Df of an average replicate, set factor.{name}.sd = 0.",
            )
    check_size(scenario)
    note, declining = "", decline_note(scenario)
    if declining and scenario.start.kind != "source":
        return Estimate("extinct", declining)
    if sums_bulk_noise(scenario):
        note = f"The measure {scenario.front.measure!r} sums the noise of the bulk"
        if stored is not None and not _repeats(scenario, stream, stored[0][0]):
            return Estimate("bulk noise", f"{note}. Run it again with front.measure = 'furthest'.")
        note += ", so the replicates were simulated with the measure 'furthest' instead."
        scenario, stored = scenario.at(LOCAL), None
    if problem := threshold_problem(scenario):
        return Estimate("no front", problem)
    positions, extinct = stored or simulate_replicates(scenario, stream, workers)
    if extinct.all():
        return Estimate("extinct", "Every replicate died out.")
    axes = [side != "diagonal" for side in scenario.sides]
    whole = Paths(positions[~extinct][:, axes])
    paths = whole.between(scenario.front.burn_in if burn_in is None else burn_in)
    if paths.positions.size and not paths.positions.any():
        return Estimate("no front", "The front never leaves the origin, or no patch passes front.threshold.")
    walls = _walls_felt_from(scenario, stream, whole)
    arrival, lost = whole.arrival(walls), extinct_note(int(extinct.sum()))
    contested = meets_resident(scenario)
    if stop := find_stop(scenario, whole.between(last=arrival).positions, 0 if contested else paths.start):
        advice = "So it has no settled speed or Df. End the run before that, or remove what stops it."
        return Estimate("stopped", stop.note).noting(advice, lost)
    among, sides = among_competitor(scenario, whole) if contested else (whole, [])
    if among.positions.size < whole.positions.size:
        paths = among.between(paths.start)
        if paths.censuses < FEWEST_CENSUSES:
            return Estimate("too short", NOT_ENTERED).noting(lost)
        arrival = paths.arrival(walls[sides])
        which = "the fronts are" if all(sides) else f"the {scenario.sides[sides.index(True)]} front is"
        span = f"generations {paths.start:g} to {paths.times[-1]:g}"
        note = f"{note} Df and the speed are those of {span}, when {which} among the competitor.".strip()
    estimate = estimate_diffusion(paths, arrival=arrival)
    return estimate.noting(note, declining, _factors_note(scenario, paths.start), lost)


def walls_of(scenario: Scenario) -> Floats:
    """`[side, 1]`: how many patches lie beyond the origin on each front's way, or inf."""
    ends = end_patches(scenario)[not scenario.start.two_sided :]
    return np.array([[np.inf if end is None else abs(end)] for end in ends], dtype=float)


def _walls_felt_from(scenario: Scenario, stream: Stream, paths: Paths) -> Floats:
    """Fronts halt some way before an absorbing wall, and begin to slow at least as far before that."""
    spacing = scenario.landscape.spacing
    walls, reach = walls_of(scenario) * spacing, _WALL_REACH * spacing
    early = scenario.landscape.boundary == "absorbing" or scenario.front.measure != "furthest"
    if early and np.isfinite(walls).all():
        held = np.isfinite(find_walls(paths)).any()
        with suppress(InputError):  # A stored run holds a user's own function by name alone.
            held = held or interruptibly(simulate, scenario, range(1), stream, "speeds").at_wall[0]
        reach += 2 * max((walls - paths.positions).min(), 0) * held
    return walls - reach


def _factors_note(scenario: Scenario, start: float) -> str:
    for name, factor in (scenario.factor or {}).items():
        if factor.kind in ("zone", "map"):
            return (
                f"factor.{name} changes the habitat along the way. A front that it holds back or carries along has no "
                "Df of its own, however long the run."
            )
        if len(factor.cycle) > 1 or (factor.passing and len(factor.schedule) > start + 1):
            return f"factor.{name} changes while the fronts are measured, so Df is a mean over its schedule."
    return ""


def extinct_note(count: int) -> str:
    return f"Extinct replicates are left out: {count:,}." if count else ""


def _repeats(scenario: Scenario, stream: Stream, first: Floats) -> bool:
    """Whether the scenario alone gives the first replicate's path again. A user's own Patch class may not."""
    try:
        again = interruptibly(simulate, scenario, range(1), stream, "fronts").positions
    except InputError:  # A stored run holds a user's own function by name alone.
        return False
    return again is not None and np.allclose(again[0], first, rtol=1e-6, atol=1e-6)
