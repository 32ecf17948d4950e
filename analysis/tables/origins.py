"""Where a table of counts was released, and whether its counts bear that out."""

import numpy as np
import pandas as pd

from abm.arrays import Flags, Ints
from abm.errors import InputError
from analysis.tables.cells import listed
from analysis.tables.options import TableOptions
from analysis.tables.records import Records
from analysis.tables.understood import replicate_names

_FULL = 0.3  # of the fullest patch's count


def origins_of(records: Records, options: TableOptions) -> tuple[Ints, str, list[str]]:
    """Each replicate's origin, a note on how it was found, and warnings."""
    units, patch = len(records.replicates), records.place
    if options.origin is not None:
        if options.origin % 1:
            raise InputError(f"--origin is the number of a patch, and cannot be {options.origin}.")
        origin = int(options.origin)
        return np.full(units, origin), f"Origin: patch {origin}, as given.", _contradiction(records, origin, options)
    at_start = records.times[records.time] == records.clock.release
    for least in (0, options.threshold or 0):
        founded = at_start & (records.values["count"] > least)
        if not founded.any() or np.bincount(records.unit[founded]).max() > 1:
            continue
        places, times = np.unique(patch[founded], return_counts=True)
        origins = np.full(units, places[0])
        origins[records.unit[founded]] = patch[founded]
        if len(places) == 1:
            return origins, f"Origin: patch {places[0]}, the one patch occupied at generation 0.", []
        if founded.sum() < units:
            raise InputError(
                f"replicates start in different patches ({listed(list(places))}), and some have no founders at "
                "generation 0. Add those rows, or if all were released in one patch, give --origin."
            )
        note = f"Origin: each replicate's one patch occupied at generation 0 ({listed(list(places))})."
        if units < 4 or len(odd := np.flatnonzero(origins != places[times.argmax()])) > 1:
            return origins, note, []
        name = replicate_names(records.replicates, odd)[0]
        return (
            origins,
            note,
            [f"Replicate {name} alone has its origin in patch {origins[odd[0]]}. Check its first census for a slip."],
        )
    origin = 0 if (patch == 0).any() else int(patch.min())
    note = (
        f"Origin: patch {origin}, assumed because no single patch is occupied at generation 0. "
        "If the release was elsewhere, give --origin."
    )
    return np.full(units, origin), note, _contradiction(records, origin, options)


def is_uncounted_source(records: Records, options: TableOptions, lists_empty: bool) -> bool:
    """Whether a given origin that has no rows is a source among traps, and not a slip.

    It is a slip if the release itself was counted, in other patches than the nearest.
    """
    patch, origin = records.place, options.origin or 0
    if origin in (0, patch.min() - 1, patch.max() + 1):
        return True
    if not lists_empty or not (found := records.values["count"] > (options.threshold or 0)).any():
        return lists_empty
    profile, at_release = _first_finds(records, found)
    nearest = np.abs(profile.index - origin) == np.abs(patch - origin).min()
    return not at_release or records.clock.dated or bool(profile[nearest].sum() >= _FULL * profile.max())


def _first_finds(records: Records, found: Flags) -> tuple[pd.Series, bool]:
    """Each patch's total over the replicates' first censuses that found anybody, and whether all are of the release."""
    unit, time, patch, count = (
        one[found] for one in (records.unit, records.time, records.place, records.values["count"])
    )
    first = time == pd.Series(time).groupby(unit).transform("min").to_numpy()
    at_release = bool((records.times[time[first]] == records.clock.release).all())
    return pd.Series(count[first]).groupby(patch[first]).sum(), at_release


def _contradiction(records: Records, origin: int, options: TableOptions) -> list[str]:
    """A guessed origin should be among the fullest patches of the first censuses, and a given one at least occupied."""
    found = records.values["count"] > (options.threshold or 0)
    if not found.any() or not (records.place == origin).any():
        return []
    patch, (profile, at_release) = records.place[found], _first_finds(records, found)
    centre, at_origin = round(np.average(profile.index, weights=profile)), profile.get(origin, 0)
    if not (patch == origin).any():
        problem = "is never occupied"
    elif at_origin < _FULL * profile.max() and (options.origin is None or at_release):
        problem = "holds few or none at the first census"
    else:
        return []
    return [
        f"The origin, patch {origin}, {problem}, so fronts and speeds may be measured from the wrong place. The first "
        f"counts centre on patch {centre}. Give the patch of the release with --origin."
    ]
