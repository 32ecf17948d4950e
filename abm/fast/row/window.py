"""Whether `landscape.window` is safe: the patches left behind must be full, and stay so."""

import math

import numpy as np

from abm.fast.founders import Start
from abm.fast.life_cycle import life_cycle_of
from abm.fast.row.extent import has_quiet_bulk
from abm.fast.row.layout import run_on_row
from abm.model.kernel import step_deviation
from abm.scenario import Scenario

_PATCHES, _GENERATIONS = 32, 200
_CLEAR_DEVIATIONS = 5  # how far the bulk must stay above the front's threshold
_KERNELS = 10  # the shortest window, in standard deviations of the kernel


def window_objection(scenario: Scenario) -> str | None:
    """Why the whole landscape is stepped although a window was asked for, if it is."""
    found = _examine(scenario)
    return found if isinstance(found, str) else None


def window_of(scenario: Scenario) -> tuple[int, float]:
    """The window's length, or 0 for none, and the count at which a patch may fall behind it."""
    found = _examine(scenario)
    return (0, 0.0) if isinstance(found, str) else found


def _examine(scenario: Scenario) -> tuple[int, float] | str:
    if scenario.landscape.window is None or has_quiet_bulk(scenario):
        return 0, 0.0
    for objects, reason in (
        (scenario.engine not in ("fast", "meanfield"), f"engine {scenario.engine!r} has no window"),
        (scenario.planar, "the landscape has two dimensions"),
        (scenario.focal.typed, "types keep sorting behind the front"),
        (scenario.factor, "a factor can thin out the patches behind the front"),
        (scenario.detection < 1 or (scenario.census and scenario.census.error), "the census can miss a full patch"),
        (scenario.start.kind in ("given", "observed"), "the founders need not form one front"),
        (scenario.record == "counts", "counts are recorded"),
        (scenario.front.measure == "biomass", "biomass sums the patches behind the front"),
        (scenario.focal.kernel.kind == "cauchy", "a Cauchy kernel carries individuals from far behind the front"),
    ):
        if objects:
            return reason
    calm = _bulk(scenario, {"engine": "meanfield", "environment": {}})[-2:]
    if np.ptp(calm) > 1e-3 * calm.max():
        return "the population behind the front cycles, or does not settle"
    bulk = _bulk(scenario, {})[_GENERATIONS // 4 :] if scenario.stochastic else calm
    mean, deviation = bulk.mean(), bulk.std()
    lowest = max(scenario.front_count, scenario.focal.threshold * scenario.landscape.scale)
    if min(bulk.min(), mean - _CLEAR_DEVIATIONS * deviation) <= lowest:
        return "gaps can open behind the front"
    shortest = math.ceil(_KERNELS * step_deviation(scenario.focal.kernel.widest_tails()))
    return max(scenario.landscape.window, shortest), max(0.999 * mean - 3 * deviation, lowest * (1 + 1e-9))


def _bulk(scenario: Scenario, settings: dict[str, object]) -> np.ndarray:
    """`counts[generation, patch]` of a trial between mirrors, begun unevenly near capacity. Its stream is fixed."""
    trial = scenario.at(
        {
            "generations": _GENERATIONS,
            "front.burn_in": 0,
            "start": {"kind": "release", "density": scenario.capacity, "at": "edge"},
            "landscape.patches": _PATCHES,
            "landscape.boundary": "reflecting",
            **settings,
        }
    )
    uneven = 1 - 0.05 * (np.arange(_PATCHES) % 2) - 0.05 * (np.arange(_PATCHES) % 7 == 0)
    counts = uneven[None, :] * scenario.focal.room
    start = Start.shared(0, counts.round() if trial.agents else counts)
    log = run_on_row(trial, life_cycle_of(trial), range(1), (0, 0), "counts", start=start).log
    return log.values[: log.values_used, 0].reshape(-1, _PATCHES)
