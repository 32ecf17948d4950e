"""Which replicates of a run died out. Its table of fronts cannot show that, as their fronts stand at 0.

So that table carries them in its `attrs`, which pandas also takes from a Parquet file's metadata.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from abm.arrays import Flags

_KEY = "patchwave_extinct"
_STORED = b"PANDAS_ATTRS"


def extinctions_in(speeds: Path) -> dict[str, str]:
    """The attribute for the fronts that go with this file. It is one text, since pandas copies it at every step."""
    dead = pq.read_table(speeds, columns=["point", "replicate"], filters=[("extinct", "==", True)])
    return {_KEY: json.dumps([column.to_pylist() for column in dead.columns], separators=(",", ":"))}


def as_metadata(attributes: dict[str, Any]) -> dict[bytes, str]:
    return {_STORED: json.dumps(attributes)}


def extinct_rows(table: Any, points: Any, replicates: Any) -> Flags | None:
    """For the rows of a run's fronts with these sweep points and replicates. None if the table does not tell."""
    attributes = table.attrs if isinstance(table, pd.DataFrame) else _attributes_of(Path(table).expanduser())
    if _KEY not in attributes:
        return None
    dead = pd.MultiIndex.from_arrays(json.loads(attributes[_KEY]))
    return np.asarray(pd.MultiIndex.from_arrays([points, replicates]).isin(dead))


def _attributes_of(path: Path) -> dict[Any, Any]:
    """A run of an earlier release has them only in the file beside its fronts."""
    with suppress(OSError, ValueError, pa.ArrowException):
        if stored := (pq.read_schema(path).metadata or {}).get(_STORED):
            return json.loads(stored)
        if path.name == "fronts.parquet":
            return extinctions_in(path.with_name("speeds.parquet"))
    return {}
