"""`summary.csv` and `failures.csv`, from the stored speeds."""

from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.scenario import Scenario
from analysis.engines import RETREATING
from analysis.speeds import RunningMoments, interval_half_width
from experiments.runner.chunks import sweeps_noise
from experiments.runner.tables import KeyColumns, by_point, read_pieces

FAILED = "failed"
_STILL = 1e-6  # a speed that may be rounding


def summarise(scenario: Scenario, speeds: Path, schema: pa.Schema) -> pd.DataFrame:
    """A row for each sweep point, in order. A point that failed has no replicates, and says so in `note`."""
    points = len(scenario.points)
    means = [name for name in ("amplitude", "speed_diagonal", "speed_error") if name in schema.names]
    counts = {name: np.zeros(points, dtype=np.int64) for name in ("replicates", "extinct", "at_wall")}
    values = {name: np.full(points, np.nan) for name in ("measured", "speed", "speed_sd", *means)}
    notes = np.full(points, FAILED, dtype=object)
    for point, runs in groupby(by_point(read_pieces(speeds, schema.names)), itemgetter(0)):
        moments = {name: RunningMoments() for name in ("speed", *means)}
        notes[point] = ""
        for _, rows in runs:
            counts["replicates"][point] += len(rows["speed"])
            for name in ("extinct", "at_wall"):
                counts[name][point] += np.count_nonzero(rows[name])
            for name, moment in moments.items():
                moment.add(rows[name])
            notes[point] = notes[point] or max(rows.get("note", [""]))
        values["measured"][point], values["speed"][point], values["speed_sd"][point] = moments["speed"].result()
        for name in means:
            values[name][point] = moments[name].result()[1]
    half = interval_half_width(values["measured"], values["speed_sd"])
    exact = np.flatnonzero((counts["replicates"] == 1) & (values["measured"] == 1))
    exact = _deterministic(scenario, exact)
    values["speed_sd"][exact] = half[exact] = 0.0
    notes[(notes == "") & (values["speed"] + half < -_STILL)] = RETREATING
    return pd.DataFrame(
        {
            **key_table(scenario, np.arange(points)),
            "replicates": counts["replicates"],
            "extinct": counts["extinct"],
            "speed": values["speed"],
            "speed_sd": values["speed_sd"],
            "speed_low": values["speed"] - half,
            "speed_high": values["speed"] + half,
            **{name: values[name] for name in means},
            "at_wall": counts["at_wall"],
            "note": notes,
        }
    )


def _deterministic(scenario: Scenario, points: np.ndarray) -> np.ndarray:
    if sweeps_noise(scenario):
        return points[[not scenario.at(scenario.points[int(point)]).stochastic for point in points]]
    return points[:0] if scenario.stochastic else points


def key_table(scenario: Scenario, points: np.ndarray) -> dict[str, np.ndarray]:
    return {key: column.to_numpy(zero_copy_only=False) for key, column in KeyColumns(scenario).at(points).items()}


def failure_table(scenario: Scenario, failures: dict[int, str]) -> pd.DataFrame:
    points = np.array(sorted(failures), dtype=np.int64)
    return pd.DataFrame({**key_table(scenario, points), "point": points, "error": [failures[p] for p in points]})
