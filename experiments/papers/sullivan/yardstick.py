"""The paper's three models with generations, and its measure of a fluctuation, which every claim about them uses."""

import numpy as np
import pandas as pd

from analysis.meanfield import relative_amplitude
from experiments import Run

GROWTH, PROPENSITY, DISTANCE = "fluctuating-growth", "fluctuating-propensity", "fluctuating-distance"

# The two models of density-dependent dispersal: their names in words, and the tables of their responses.
RESPONSES = {
    PROPENSITY: ("propensity model", "dispersal.propensity"),
    DISTANCE: ("distance model", "dispersal.kernel.variance"),
}
NODE = 1200 / 2**16  # the spacing of the paper's grid
FLUCTUATING = 0.04  # the amplitude above which a speed fluctuates: three nodes or more


def evenly(low: float, high: float, count: int) -> list[float]:
    return np.linspace(low, high, count).round(6).tolist()


def amplitude_of(path: np.ndarray) -> float:
    """The range of the last 20 advances, with the front at the last of the paper's nodes that it has passed."""
    return float(np.ptp(np.diff(np.floor(path[-21:] / NODE))) * NODE)


def measured(run: Run) -> pd.DataFrame:
    """The run's summary, with that `amplitude`, whether the speed `fluctuates`, and amplitude over speed as `relative`.

    `relative` is 0 for a steady speed. It is NaN where the range does not spread, or where the solver's error is as
    large as the speed, as in a range that is collapsing.
    """
    amplitudes = pd.DataFrame(
        {**point, "amplitude": np.nan if extinct[0] else amplitude_of(positions[0, -1])}
        for point, positions, extinct in run.paths()
    )
    summary = run.summary.drop(columns="amplitude").merge(amplitudes, how="left", on=list(run.scenario.sweep))
    relative = relative_amplitude(summary).mask(summary["speed_error"] >= summary["speed"])
    summary["fluctuates"] = relative.notna() & (summary["amplitude"] > FLUCTUATING)
    summary["relative"] = relative * summary["fluctuates"]
    return summary
