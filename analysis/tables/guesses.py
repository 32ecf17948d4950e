"""What a series of columns holds where its headers leave that open, and how the user is told of the guess."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError
from analysis.tables.cells import loose_numbers
from analysis.tables.names import speaks_of_counts, speaks_of_places, words_of
from analysis.tables.sheet import Sheet
from analysis.tables.wide import Series

# Words that often head a series of patches or of censuses, but are too loose to say that it is one.
_OF_PATCHES = re.compile(
    "[xvcs]|cage|pot|plant|leaf|disc|chamber|compartment|arena|trap|station|plot|quadrat|section|segment|zone|jar"
    "|bottle|cup|pool|pond|island|loc(ation)?|[cm]?m"
)
_OF_CENSUSES = re.compile("[xvf]|transfer|passage|cycle|visit|survey|round|session|obs")
_OF_CLASSES = re.compile(
    "l|instars?|(life)?stages?|stadium|ages?|class|cohort|larvae?|nymphs?|sex|species|sp|morph|(geno)?type"
)
_TITLE_OF_COUNTS = re.compile(r"\b(numbers? of|no\. of|counts?|abundance)\b|^(adults|individuals|n)$", re.IGNORECASE)
_EXAMINED = 1000  # rows


def beside_positions(sheet: Sheet, found: list[Series], column: int, timed: bool) -> list[Series]:
    """The series that may be read although the table has this column of positions, and if `timed`, one of times."""
    if not timed:
        return [one for one in found if one.role or not _of_classes(one)]
    name, front = sheet.names[column], _values(sheet, [column])[:, 0]
    agreeing = [one for one in found if not _of_classes(one) and _follows(_values(sheet, one.numbers), front)]
    kept = [one for one in found if one.role in ("patch", "replicate") or (one in agreeing and not one.role)]
    if not kept:
        (sheet.notes if all(map(_of_classes, found)) else sheet.warnings).append(
            f"Fronts are read from {name}, and {_span(sheet, found[0].numbers)} are not used. If those are the "
            f'counts of patches, give --patch-columns "{found[0].pattern}".'
        )
    elif kept[0].role == "patch" and kept[0] not in agreeing:
        sheet.warnings.append(
            f"Columns {_span(sheet, kept[0].numbers)} are read as counts of patches, but column {name} gives other "
            f'fronts. To use that instead, give --position "{name}". Otherwise give --patch-columns '
            f'"{kept[0].pattern}".'
        )
    return kept


def tell_of_patches(sheet: Sheet, series: Series) -> None:
    """Headers that do not name patches are doubted, unless the cells are occupied as in a spread."""
    occupied = _values(sheet, series.numbers) > 0
    spreads = occupied.shape[1] > 3 and len(set(occupied.sum(axis=1))) > 2 and occupied.mean(axis=0).min() < 0.5
    likely = all(map(_OF_PATCHES.fullmatch, words_of(series.word))) or (spreads and not _of_classes(series))
    (sheet.notes if likely else sheet.warnings).append(
        f"Columns {_span(sheet, series.numbers)} are read as patches. If they are, --patch-columns "
        f'"{series.pattern}" says so. If not, give --replicate-columns, --position, or --patch with --count.'
    )


def doubt_censuses(sheet: Sheet, series: Series) -> None:
    """Headers that do not name times are doubted, unless the cells rise from one to the next."""
    steps = np.diff(_values(sheet, series.numbers))
    named = all(map(_OF_CENSUSES.fullmatch, words_of(series.word))) or speaks_of_places(series.word)
    if _of_classes(series) or not (named or (steps > 0).sum() > 2 * (steps < 0).sum()):
        sheet.warnings.append(
            f"Columns {_span(sheet, series.numbers)} are read as censuses. If they are, --time-columns "
            f'"{series.pattern}" says so. If not, name the column of times with --generation.'
        )


def check_positions(sheet: Sheet, columns: Collection[int], chosen: bool) -> None:
    """A wide table with no column of patches holds positions, unless its headers speak of counts."""
    advice = "If they are counts, name the column of patches with --patch"
    text = f"{_span(sheet, columns)} look like counts, but no column is clearly the patch"
    named = speaks_of_counts(sheet.names[min(columns)])
    titled = any(_TITLE_OF_COUNTS.search(one) and not speaks_of_places(one) for one in sheet.above)
    if not (named or titled):
        sheet.notes.append(f"With no column of patches, the values are read as positions. {advice}.")
    elif chosen or not named:
        sheet.warnings.append(f"Columns {text}, so they are read as front positions. {advice}.")
    else:
        raise InputError(
            f"the columns {text}. {advice}, or for closed patches give fit --before and --after. If they are "
            "positions, put that word in their headers."
        )


def _values(sheet: Sheet, columns: Collection[int]) -> Floats:
    return np.column_stack([loose_numbers(sheet.cells[column].head(_EXAMINED)) for column in columns])


def _span(sheet: Sheet, columns: Collection[int]) -> str:
    return f"{sheet.names[min(columns)]} to {sheet.names[max(columns)]}"


def _of_classes(series: Series) -> bool:
    """Whether it numbers kinds of individual, as instar1 to instar3 do."""
    return any(map(_OF_CLASSES.fullmatch, words_of(series.word)))


def _follows(counts: Floats, front: Floats) -> bool:
    """Whether a column of fronts rises and falls with the patches that `counts[row, patch]` show as occupied."""
    occupied = counts > 0
    reach = pd.DataFrame({"all": occupied.sum(axis=1), "last": (occupied * np.arange(counts.shape[1])).max(axis=1)})
    return bool(reach.assign(front=front).corr()["front"].iloc[:2].abs().max() > 0.7)
