"""Whether the patches behind a front stay above `front.threshold`. If they do not, the front cannot be followed."""

from typing import Any

from abm.errors import InputError
from abm.scenario import Scenario
from analysis.engines import simulate

_REACH, _GENERATIONS, _REPLICATES = 10, 40, 4  # of the trial: patches each way, and so on
_LEAST_SHARE = {"furthest": 0.5, "colonized": 0.9}  # of the patches, that must be above the threshold
_MOST_GAPS = 0.03  # of the censuses, in which no patch is


def threshold_problem(scenario: Scenario, patch: Any = None) -> str:
    """A sentence if the threshold is too high, as found in a small landscape that starts full. Otherwise nothing."""
    disturbed = bool(scenario.census or scenario.factor)
    on_patches = scenario.engine in ("fast", "mesa", "meanfield") or (scenario.engine == "ide" and disturbed)
    if not (on_patches and scenario.front.threshold) or scenario.front.measure == "biomass":
        return ""
    full = {"kind": "block", "density": scenario.capacity, "half_width": _REACH * scenario.landscape.spacing}
    trial: dict[str, Any] = {"start": full, "landscape.patches": 2 * _REACH + 1, "landscape.boundary": "reflecting"}
    trial |= {"generations": min(scenario.generations, _GENERATIONS), "front.burn_in": 0, "landscape.window": None}
    try:
        replicates = range(_REPLICATES if scenario.stochastic else 1)
        outcome = simulate(scenario.at(trial), replicates, (0, 0), "counts", patch)
    except InputError:
        return ""
    assert outcome.counts is not None
    above = outcome.counts.dense(-_REACH, _REACH)[~outcome.extinct, 1:] > scenario.front_count
    if not above.size:
        return ""
    # Without chance, a full landscape cycles as one, and so dips further than the patches behind a front do.
    least = _LEAST_SHARE[scenario.front.measure] if scenario.agents or disturbed else 0.1
    gaps = (~above.any(axis=2)).mean() * disturbed
    if above.mean() >= least and gaps <= _MOST_GAPS:
        return ""
    return (
        f"Even behind the front, a patch is counted above front.threshold ({scenario.front.threshold:g} of the "
        f"capacity) only {above.mean():.0%} of the time, so the measured front lags or flickers. Lower front.threshold."
    )
