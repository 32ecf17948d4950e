"""Chunks joined into a study's finished tables, a piece at a time."""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.sweep import Range, as_text
from analysis.tables.extinctions import as_metadata, extinctions_in
from experiments.runner.store import Store

_PIECE = 65_536  # rows


def parquet_options(schema: pa.Schema) -> dict[str, Any]:
    """Quick to write: only text gets a dictionary, and only the columns that rows are ordered by get statistics."""
    texts = [field.name for field in schema if not pa.types.is_primitive(field.type)]
    return {"compression": "zstd", "use_dictionary": texts, "write_statistics": ["point", "replicate"]}


def read_pieces(path: Path, columns: list[str] | None = None) -> Iterator[pa.Table]:
    try:
        with pq.ParquetFile(path, pre_buffer=False) as file:
            for batch in file.iter_batches(_PIECE, columns=columns, use_threads=False):
                yield pa.Table.from_batches([batch]).replace_schema_metadata()
    except pa.ArrowInvalid as error:
        raise damaged(path, error) from None


def damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} is damaged ({error}). Run the study again with --force.")


def by_point(pieces: Iterable[pa.Table]) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
    """Each run of rows that belong to one point, as arrays. A point's rows may come in several runs."""
    for piece in pieces:
        arrays = {name: piece[name].to_numpy() for name in piece.column_names}
        cuts = [0, *(np.flatnonzero(np.diff(arrays["point"])) + 1).tolist(), len(piece)]
        for begin, end in zip(cuts, cuts[1:] if len(piece) else (), strict=False):
            yield int(arrays["point"][begin]), {name: values[begin:end] for name, values in arrays.items()}


def chunk_failures(store: Store, points: int) -> dict[int, str]:
    """For each point that failed, the message of its first chunk that did."""
    failures: dict[int, str] = {}
    for batch in store.batches:
        for chunk in batch.chunks(points):
            listed = json.loads(pq.read_schema(store.path(chunk, "speeds")).metadata[b"failures"])
            for point, message in listed.items():
                failures.setdefault(int(point), message)
    return failures


def write_table(store: Store, scenario: Scenario, name: str, schema: pa.Schema, failed: list[int], path: Path) -> None:
    """One table of all the replicates, stored and new, by point and replicate, with the swept keys first."""
    points = len(scenario.points)
    sources = [_chunk_pieces(store, batch.chunks(points), name) for batch in store.batches]
    if store.stored:
        # A command that was killed while it put its tables in place may have left more replicates in this one.
        stored = read_pieces(store.folder / f"{name}.parquet", schema.names)
        sources.insert(0, (piece.filter(pc.less(piece["replicate"], store.stored)) for piece in stored))
    keys = KeyColumns(scenario)
    whole = keys.prepend(schema.empty_table()).schema
    if name == "fronts":  # The speeds are written first.
        whole = whole.with_metadata(as_metadata(extinctions_in(path.with_name("speeds.parquet"))))
    dropped, held = pa.array(failed, pa.int32()), []
    with pq.ParquetWriter(path, whole, **parquet_options(whole)) as writer:
        for piece in _merged(sources):
            held.append(piece.filter(pc.invert(pc.is_in(piece["point"], dropped))) if failed else piece)
            if sum(map(len, held)) >= _PIECE:
                writer.write_table(keys.prepend(pa.concat_tables(held)))
                held = []
        if held:
            writer.write_table(keys.prepend(pa.concat_tables(held)))


def _chunk_pieces(store: Store, chunks: Iterable[Any], name: str) -> Iterator[pa.Table]:
    for chunk in chunks:
        yield from read_pieces(store.path(chunk, name))


def _merged(sources: list[Iterator[pa.Table]]) -> Iterator[pa.Table]:
    """Merge streams that are each in order of point. Within a point, earlier streams come first."""
    streams = [filter(len, source) for source in sources]
    heads = {place: head for place, stream in enumerate(streams) if (head := next(stream, None))}
    while heads:
        bound, slowest = min((head["point"][-1].as_py(), place) for place, head in heads.items())
        ready = []
        for place, head in list(heads.items()):
            count = np.searchsorted(head["point"].to_numpy(), bound, "right" if place <= slowest else "left")
            ready.append(head.slice(0, count))
            heads[place] = head.slice(count) or next(streams[place], None)
            if not heads[place]:
                del heads[place]
        yield ready[0] if len(ready) == 1 else pa.concat_tables(ready).sort_by("point")


class KeyColumns:
    """The swept keys as columns: numbers where all of a key's values are numbers, and else text."""

    def __init__(self, scenario: Scenario) -> None:
        self._axes = {key: _column(axis) for key, axis in scenario.points.axes.items()}

    def at(self, points: np.ndarray) -> dict[str, pa.Array]:
        places = np.unravel_index(points, [len(axis) for axis in self._axes.values()]) if self._axes else ()
        return {key: axis.take(place) for (key, axis), place in zip(self._axes.items(), places, strict=True)}

    def prepend(self, table: pa.Table) -> pa.Table:
        return pa.table(
            {**self.at(table["point"].to_numpy()), **dict(zip(table.column_names, table.columns, strict=True))}
        )


def _column(axis: Sequence[Any]) -> pa.Array:
    if isinstance(axis, Range):
        return pa.array(iter(axis), pa.int64() if axis.whole else pa.float64())
    if all(type(value) is int for value in axis):
        return pa.array(axis, pa.int64())
    if all(type(value) in (int, float) or value in ("inf", "-inf") for value in axis):
        return pa.array([float(value) for value in axis])
    return pa.array([as_text(value) for value in axis])
