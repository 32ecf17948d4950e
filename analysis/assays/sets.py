"""The designs of all the tables in a fit."""

from collections.abc import Mapping
from dataclasses import replace

from abm.scenario import Scenario
from analysis.assays.design import assay_of, planned
from analysis.designs.design import Design, design_of
from analysis.designs.experiment import FOUNDERS
from analysis.tables.datasets import DataSet


def designs_of(
    data: DataSet, own: Mapping[str, Scenario], shared: Scenario, *, both: bool
) -> tuple[list[Design], list[Design]]:
    """From each treatment's `own` scenario; and with assays alone, the experiments that are planned.

    All measure counts alike, whatever their `[front]` says, so that models are judged on the same data. With `both`,
    those include the counts of a competitor along the row.
    """
    designs, plans = list[Design](), list[Design]()
    if seen := data.spread:
        settings = {"front.measure": "furthest" if "furthest" in seen.measures else "colonized", "engine": "fast"}
        seen = replace(seen, threshold=seen.threshold or 0) if seen.of_counts else seen
        for name in data.ordered(data.tables):
            design = design_of(seen, name, own[name].with_settings(settings), both=both)
            designs.append(replace(design, table=data.tables[name]))
    else:
        named = {name: own[name] for one in data.assays for name in one.seen.treatments if name != one.entry.name}
        for name, one in ({name: named[name] for name in data.ordered(named)} or {"all": shared}).items():
            start = {"start": {"kind": "release", "density": FOUNDERS}} if one.start.kind == "observed" else {}
            plans.append(planned(name, one.with_settings(start | {"front": {"threshold": 0}, "engine": "fast"})))
    for table in data.assays:
        designs += [
            assay_of(table, name, own[name].with_settings({"engine": "fast"}))
            for name in data.ordered(table.seen.treatments)
        ]
    return designs, plans
