"""One chunk's work, wherever it runs: simulate, and return Parquet files as bytes. It touches no disk."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from abm.errors import InputError
from abm.outcome import Outcome
from abm.scenario import Scenario
from abm.scenario.start import end_patches, end_rows
from abm.streams import stream_of
from analysis.engines import simulate
from analysis.references import TRAIT_COLUMNS
from experiments.runner.chunks import Chunk, possible_values
from experiments.runner.tables import parquet_options

FIRST_ARRIVALS, REPLICATE_TRAITS = "first_arrivals", "replicate_traits"
SIDES = ("left", "right", "diagonal")
_CODED = {"side": SIDES, "species": ("focal", "competitor")}
Columns = dict[str, Any]


def schemas_of(scenario: Scenario) -> dict[str, pa.Schema]:
    """The stored tables that a study has, and their columns apart from the swept keys."""
    engines = set(possible_values(scenario, "engine"))
    planar = bool(scenario.maps) or any(
        isinstance(value, list) for value in possible_values(scenario, "landscape.patches")
    )
    competitor, ages, trait = (
        any(isinstance(value, dict) for value in possible_values(scenario, key))
        for key in ("competitor", "ages", "trait")
    )
    whole = engines <= {"fast", "mesa"} and "none" not in possible_values(scenario, "dispersal.noise")
    weighed = scenario.unit != 1 or (scenario.census and scenario.census.error)
    whole = whole and not (weighed or {"census", "census.error", "census.unit"} & scenario.sweep.keys())
    real, small, who = pa.float64(), pa.int32(), [("point", pa.int32()), ("replicate", pa.int32())]
    speeds = [("speed", real), ("amplitude", real), ("extinct", pa.bool_()), ("at_wall", pa.bool_())]
    speeds += [("speed_diagonal", real)] * planar
    solved, kernels = bool(engines & {"ide", "pde", "ode"}), set(possible_values(scenario, "dispersal.kernel.kind"))
    may_accelerate = "cauchy" in kernels or ("meanfield" in engines and not kernels <= {"neighbour", "table"})
    speeds += [("speed_error", real)] * solved + [("note", pa.string())] * (solved or may_accelerate)
    text = pa.dictionary(small, pa.string())
    fronts = [("side", text), ("generation", small), ("position", real)]
    counts = [("generation", small), ("patch", small), *[("patch_y", small)] * planar, ("type", small)]
    counts += [("species", text)] * competitor + [("age", small)] * ages
    tables = {"speeds": speeds, "fronts": fronts, "counts": [*counts, ("count", pa.int64() if whole else real)]}
    kept = list(tables)[: list(tables).index(scenario.record) + 1]
    tables[FIRST_ARRIVALS] = [("patch", small), ("patch_y", small), ("generation", small)]
    tables[REPLICATE_TRAITS] = [("generation", small), *((name, real) for name in TRAIT_COLUMNS)]
    kept += [FIRST_ARRIVALS] * planar + [REPLICATE_TRAITS] * trait
    return {name: pa.schema(who + tables[name]) for name in kept}


@dataclass(frozen=True)
class Job:
    """All that a worker needs. The scenario has its seed."""

    scenario: Scenario
    schemas: dict[str, pa.Schema]

    def __call__(self, chunk: Chunk) -> dict[str, bytes]:
        """Each table's file. The points that failed are listed in the metadata of "speeds"."""
        parts: dict[str, list[Columns]] = {name: [] for name in self.schemas}
        failures = {}
        for index in chunk.points:
            try:
                rows = self._point(index, chunk.replicates)
            except (MemoryError, OSError, ImportError):  # These are the machine's, and may pass.
                raise
            except Exception as error:
                if not self.scenario.sweep:
                    raise
                failures[index] = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
                continue
            for name, columns in rows.items():
                parts[name].append({"point": np.full(len(columns["replicate"]), index), **columns})
        return {name: _parquet(parts[name], schema, failures) for name, schema in self.schemas.items()}

    def _point(self, index: int, replicates: range) -> dict[str, Columns]:
        point = self.scenario.points[index]
        scenario = self.scenario.at(point)
        if not scenario.stochastic:
            replicates = range(replicates.start, 1)
        if not replicates:
            return {}
        stream = stream_of(scenario.seed or 0, point)
        outcome = simulate(scenario, replicates, stream, scenario.record, arrivals=scenario.planar)
        numbers = np.arange(replicates.start, replicates.stop)
        return {name: _ROWS[name](scenario, outcome, numbers) for name in self.schemas}


def _speed_rows(_: Scenario, outcome: Outcome, replicates: np.ndarray) -> Columns:
    return {
        "replicate": replicates,
        "speed": outcome.speeds,
        "amplitude": outcome.amplitudes,
        "extinct": outcome.extinct,
        "at_wall": outcome.at_wall,
        "note": np.full(len(replicates), outcome.note),
        **{name: np.full(len(replicates), np.nan) for name in ("speed_diagonal", "speed_error")},
        **outcome.extras,
    }


def _front_rows(scenario: Scenario, outcome: Outcome, replicates: np.ndarray) -> Columns:
    assert outcome.positions is not None
    count, sides, censuses = outcome.positions.shape
    codes = np.array([SIDES.index(side) for side in scenario.sides], dtype=np.int32)
    return {
        "replicate": np.repeat(replicates, sides * censuses),
        "side": np.tile(np.repeat(codes, censuses), count),
        "generation": np.tile(np.arange(censuses, dtype=np.int32), count * sides),
        "position": outcome.positions.ravel(),
    }


def _count_rows(scenario: Scenario, outcome: Outcome, replicates: np.ndarray) -> Columns:
    assert outcome.counts is not None
    own, other = outcome.counts.values, outcome.counts.competitor
    values = own if other is None else np.column_stack([own, other])
    number, generation, patch, row = (np.repeat(column, values.shape[1]) for column in outcome.counts.cells())
    species, kind = np.divmod(np.tile(np.arange(values.shape[1], dtype=np.int32), len(values)), own.shape[1])
    return {
        "replicate": replicates[number],
        "generation": generation,
        "patch": patch,
        "patch_y": row,
        "type": kind * (not scenario.ages),
        "species": species,
        "age": kind * bool(scenario.ages),
        "count": values.ravel() / scenario.unit,
    }


def _arrival_rows(scenario: Scenario, outcome: Outcome, replicates: np.ndarray) -> Columns:
    arrivals = np.zeros((0, 0, 0), dtype=np.int32) if outcome.arrivals is None else outcome.arrivals
    number, row, column = found = np.nonzero(arrivals)
    return {
        "replicate": replicates[number],
        "patch": column + (end_patches(scenario)[0] or 0),
        "patch_y": row + end_rows(scenario)[0],
        "generation": arrivals[found] - 1,
    }


def _trait_rows(_: Scenario, outcome: Outcome, replicates: np.ndarray) -> Columns:
    traits = np.zeros((len(replicates), 0, len(TRAIT_COLUMNS))) if outcome.traits is None else outcome.traits
    return {
        "replicate": np.repeat(replicates, traits.shape[1]),
        "generation": np.tile(np.arange(traits.shape[1]), len(replicates)),
        **dict(zip(TRAIT_COLUMNS, traits.reshape(-1, len(TRAIT_COLUMNS)).T, strict=True)),
    }


_ROWS = {"speeds": _speed_rows, "fronts": _front_rows, "counts": _count_rows}
_ROWS |= {FIRST_ARRIVALS: _arrival_rows, REPLICATE_TRAITS: _trait_rows}


def _parquet(parts: list[Columns], schema: pa.Schema, failures: dict[int, str]) -> bytes:
    arrays = []
    for field in schema if parts else ():
        values = np.concatenate([part[field.name] for part in parts])
        arrays.append(
            pa.DictionaryArray.from_arrays(values, _CODED[field.name])
            if field.name in _CODED
            else pa.array(values, from_pandas=True).cast(field.type)
        )
    table = pa.table(arrays, schema=schema) if parts else schema.empty_table()
    sink = pa.BufferOutputStream()
    pq.write_table(table.replace_schema_metadata({"failures": json.dumps(failures)}), sink, **parquet_options(schema))
    return sink.getvalue().to_pybytes()
