"""What reports read of a run. The runner's `Run` is one, and calls them."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
import pandas as pd

from abm.scenario import Scenario


class FinishedRun(Protocol):
    scenario: Scenario
    repeatable: bool

    @property
    def summary(self) -> pd.DataFrame: ...
    @property
    def failures(self) -> pd.DataFrame: ...
    @property
    def traits(self) -> pd.DataFrame: ...
    @property
    def warnings(self) -> list[str]: ...
    def pieces(self, table: str, columns: list[str]) -> Iterator[tuple[int, dict[str, np.ndarray]]]: ...
    def _first_rows(self, table: str, column: str, point: int, replicates: int) -> np.ndarray: ...
