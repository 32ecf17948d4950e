"""How the paper measures a fluctuation. Every claim about its three models with generations uses this one measure."""

import numpy as np
import pandas as pd

from analysis.meanfield import relative_amplitude
from experiments import Run

NODE = 1200 / 2**16  # the spacing of the paper's grid
FLUCTUATING = 0.04  # the amplitude above which a speed fluctuates: three nodes or more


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
