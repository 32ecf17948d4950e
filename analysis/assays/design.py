"""One treatment of an assay, laid out so that it can be simulated as it was counted."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.lab import Starts
from abm.scenario import Scenario
from abm.scenario.edits import has_key, is_among
from abm.scenario.model import OneBout
from abm.streams import Stream
from analysis.designs.design import Censuses, Design, design_of, row_of
from analysis.tables.assays import AssayTable
from analysis.tables.entries import PROTOCOL
from analysis.units import plural

_IDLE = {"dispersal": ("ages.newborn_mobility", "dispersal.adult_weight")}
_IDLE |= dict.fromkeys(("pairs", "closed"), ("dispersal.mortality", "competitor.dispersal.mortality"))


@dataclass(frozen=True)
class Assay(Design):
    """`own` are the keys of the biology that hold for its table alone."""

    own: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.table if self.treatment == self.table else f"{self.table}/{self.treatment}"

    def scenario_at(self, point: Mapping[str, Any]) -> Scenario:
        """It has a model's chance factors, but not a spread's protocol, habitat or schedules."""
        factors = {*(self.scenario.factor or ())}
        factors |= {key.split(".")[1] for key, value in point.items() if key.endswith(".kind") and value == "random"}
        kept = {
            key: value
            for key, value in point.items()
            if not is_among(key, PROTOCOL + _IDLE[self.kind])
            and (not key.startswith("factor.") or key.split(".")[1] in factors)
        }
        try:
            return self.scenario.at({**kept, **self.own})
        except InputError as error:
            raise InputError(f"table {self.table}: {error}") from None

    def simulate(
        self, experiments: range, stream: Stream, point: Mapping[str, Any] | None = None, weather: Stream | None = None
    ) -> Censuses:
        """It shares its weather with no other table."""
        first, second = weather or stream
        return super().simulate(experiments, stream, point, (first ^ zlib.crc32(self.table.encode()), second))


def assay_of(table: AssayTable, treatment: str, scenario: Scenario) -> Assay:
    """With the biology and the priors of this scenario."""
    entry, seen = table.entry, table.seen
    rows = (seen.replicates["treatment"] == treatment).to_numpy()
    own = {key: value for key, value in entry.settings.items() if not is_among(key, PROTOCOL)}
    if (unit := seen.records.clock.unit) != "generation" and "census.interval" not in entry.settings:
        raise InputError(
            f"{entry.source}: its times are {plural(unit)}. Say how many make one step of the model, as in "
            'set = { "census.interval" = 7 }.'
        )
    if seen.has_competitor and not scenario.competitor and (seen.records.values["competitor"] > 0).any():
        raise InputError(
            f"{entry.source}: it counts a competitor, and the model has none. Give a scenario with a [competitor], "
            "or keep the patches without one."
        )
    patches, at = row_of(seen, rows) if entry.kind == "dispersal" else (1, "edge")
    start = {"kind": "release", "density": 1} if entry.kind == "dispersal" else {"kind": "observed"}
    keys: dict[str, Any] = dict.fromkeys(("landscape.boundary", "census", "protocol", "maps"))
    keys |= {key: None for key in _IDLE[entry.kind] if has_key(scenario.to_dict(), key)}
    keys |= {"landscape.patches": patches, "start": start | {"at": at}, "front": {"threshold": 0}}
    keys["factor"] = {
        name: one for name, one in scenario.to_dict().get("factor", {}).items() if one["kind"] == "random"
    }
    keys |= {"competitor.start": {"density": 0}} if scenario.competitor else {}
    try:
        plain = scenario.at(keys).at({key: value for key, value in entry.settings.items() if key not in own})
    except InputError as error:
        raise InputError(f"{entry.source}: {error}") from None
    design = design_of(seen, treatment, plain, both=True)
    if table.released is not None:
        totals = table.released[rows, None] * plain.unit * plain.detection  # what a census would have found of them
        moving = OneBout.from_dict(design.scenario.to_dict(), {"start": {"kind": "observed", "at": at}})
        design = replace(design, scenario=moving, starts=Starts(0, totals, np.zeros(len(totals), dtype=np.int64)))
    parts: dict[str, Any] = {
        "scenario": design.scenario.model_copy(update={"prior": scenario.prior}),
        "table": entry.name,
        "kind": entry.kind,
    }
    return Assay(**vars(design) | parts, own=own)


def planned(treatment: str, scenario: Scenario) -> Design:
    """An experiment that has not been run: the scenario's own, with nothing observed."""
    none, each = np.zeros(0, dtype=np.int64), np.zeros(min(scenario.replicates, 100), dtype=np.int64)
    observed = Censuses(np.zeros((1, len(each), 1, 0)), np.zeros((1, len(each), 0, 0)), each[None] > 0)
    return Design(treatment, scenario, none, none, none, observed, each, none, None, False, each, None, [], none)
