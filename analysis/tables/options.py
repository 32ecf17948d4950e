"""How to read a table: the options that every command with a TABLE shares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Any

from abm.errors import InputError, nearest
from abm.scenario.setting import unit_name

MOST_ROWS = 20_000_000  # of a long table, or cells of a table with a column for each patch or time
MOST_BYTES = 2_000_000_000
MOST_CENSUSES = 20_000_000  # replicates × distinct times

_CHOICES = {
    "repeats": ("mean", "average", "sum", "max"),
    "blanks": ("missing", "empty"),
    "ended": ("missing", "extinct"),
    "decimal": ("point", "comma"),
    "dates": ("day-first", "month-first", "year-first"),
    "toward": ("higher", "lower", "apart", "either"),
    "zeros": ("nobody", "place"),
}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Each is the command-line option of the same name. What is None is worked out from the table."""

    replicate: str | Sequence[str] | None = None
    generation: str | None = None
    patch: str | None = None
    count: str | Sequence[str] | None = None
    competitor: str | Sequence[str] | None = None
    treatment: str | Sequence[str] | None = None
    block: str | Sequence[str] | None = None
    group: str | Sequence[str] | None = None
    order: str | Sequence[Any] | None = None
    position: str | None = None
    side: str | None = None
    patch_columns: str | None = None
    time_columns: str | None = None
    replicate_columns: str | None = None
    where: Mapping[str, Any] | str | Sequence[str] | None = None
    origin: float | None = None
    toward: str | None = None
    zeros: str | None = None
    patches: int | None = None
    threshold: float | None = None
    repeats: str | None = None
    blanks: str | None = None
    ended: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None
    missing: Any = None
    time_unit: str | None = None
    distance_unit: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *allowed):
                raise InputError(f"--{name} cannot be {value!r}. {nearest(str(value), allowed)}")
        if self.threshold is not None and not (isfinite(self.threshold) and self.threshold >= 0):
            raise InputError(f"--threshold is a count, and cannot be {self.threshold}. Give 0 or more.")
        if self.patches is not None and not 2 <= self.patches <= 10**9:
            raise InputError(f"--patches is the landscape's length, and cannot be {self.patches}. Give 2 or more.")
        if self.origin is not None and not abs(self.origin) <= 10**9:
            raise InputError(f"--origin is the place of the release, and cannot be {self.origin}.")
        for name, value in vars(self).items():
            if isinstance(value, str) and not value.strip():
                raise InputError(f"--{name.replace('_', '-')} is empty. Give it a value, or leave it out.")
        for name in ("time_unit", "distance_unit"):
            try:
                unit_name(str(getattr(self, name)))
            except ValueError as problem:
                raise InputError(f"--{name.replace('_', '-')} {problem}.") from None
        of_counts = [name for name in ("count", "competitor", "patch", "patch_columns") if getattr(self, name)]
        of_fronts = [name for name in ("position", "side") if getattr(self, name)]
        clashes = [of_counts[:1] + of_fronts[:1]] + [
            [name for name in pair if getattr(self, name)]
            for pair in (
                ("patch_columns", "patch"),
                ("patch_columns", "count"),
                ("time_columns", "generation"),
                ("time_columns", "position"),
                ("time_columns", "count"),
                ("time_columns", "patch_columns"),
                *(("replicate_columns", other) for other in ("count", "position", "patch_columns", "time_columns")),
            )
        ]
        for clash in clashes:
            if len(clash) == 2:
                first, second = (name.replace("_", "-") for name in clash)
                raise InputError(f"--{first} and --{second} describe different kinds of table. Give one of them.")

    def without_effect(self, kind: str, *names: str) -> list[str]:
        """A warning for each of these options that was given, for a `kind` of table that has no use for it."""
        return [f"--{name} has no effect on {kind}." for name in names if getattr(self, name) is not None]
