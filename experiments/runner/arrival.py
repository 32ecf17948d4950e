"""`arrival.parquet`: how often and when each patch of a plane was reached, from the replicates' first arrivals."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.sparse import csr_array

from abm.scenario import Scenario
from abm.scenario.start import end_patches, end_rows
from experiments.runner.tables import KeyColumns, by_point, read_pieces

_AT_ONCE = 1_000_000  # rows
_WHOLE = ("point", "patch", "patch_y", "column", "row")
_SCHEMA = pa.schema([*((name, pa.int32()) for name in _WHOLE), ("reached", pa.float64()), ("arrival", pa.float64())])

Rows = dict[str, np.ndarray]


def write_arrival(scenario: Scenario, replicates: np.ndarray, first_arrivals: Path, path: Path) -> None:
    """`replicates` is their number at each sweep point."""
    keys = KeyColumns(scenario)
    runs = groupby(by_point(read_pieces(first_arrivals, ["point", "patch", "patch_y", "generation"])), itemgetter(0))
    following = next(runs, None)
    with pq.ParquetWriter(path, keys.prepend(_SCHEMA.empty_table()).schema, compression="zstd") as writer:
        for index in np.flatnonzero(replicates).tolist():
            if (point := scenario.at(scenario.points[index])).planar:
                own = following[1] if following and following[0] == index else None
                columns = _arrival(point, int(replicates[index]), (rows for _, rows in own or ()))
                table = {"point": np.full(len(columns["patch"]), index), **columns}
                writer.write_table(
                    keys.prepend(pa.table({k: pa.array(v, from_pandas=True) for k, v in table.items()}).cast(_SCHEMA))
                )
                following = next(runs, None) if own else following


def _arrival(scenario: Scenario, replicates: int, pieces: Iterable[Rows]) -> Rows:
    """From a sparse histogram of generations for each patch, which does not grow with the replicates."""
    assert isinstance(scenario.landscape.patches, tuple)
    (width, height), left, top = scenario.landscape.patches, end_patches(scenario)[0] or 0, end_rows(scenario)[1]
    histogram = csr_array((width * height, scenario.generations + 1), dtype=np.int32)
    for rows in _joined(pieces):
        cells = (top - rows["patch_y"]) * width + rows["patch"] - left
        histogram += csr_array((np.ones(len(cells), dtype=np.int32), (cells, rows["generation"])), histogram.shape)
    histogram.sort_indices()
    so_far = np.r_[0, np.cumsum(histogram.data)]
    before, reached = so_far[histogram.indptr[:-1]], np.diff(so_far[histogram.indptr])
    arrival, some = np.full(len(reached), np.nan), reached > 0
    middles = [np.searchsorted(so_far, before[some] + (reached[some] + more) // 2) - 1 for more in (1, 2)]
    arrival[some] = histogram.indices[middles].mean(axis=0)
    row, column = np.divmod(np.arange(len(reached)), width)
    places = {"patch": column + left, "patch_y": top - row, "column": column, "row": row}
    return {**places, "reached": reached / replicates, "arrival": arrival}


def _joined(pieces: Iterable[Rows]) -> Iterator[Rows]:
    pieces = iter(pieces)
    while True:
        held, size = [], 0
        for rows in pieces:
            held.append(rows)
            if (size := size + len(rows["patch"])) >= _AT_ONCE:
                break
        if not held:
            return
        yield {name: np.concatenate([rows[name] for rows in held]) for name in held[0]}
