"""One treatment's checks: its design is simulated many times, and the lab's experiment is ranked among those."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError
from abm.streams import Stream, stream_of
from analysis.assays.checks import beside_bands, curves_of, worst_miss
from analysis.assays.design import Assay
from analysis.assays.summaries import AssaySummaries
from analysis.designs.design import Censuses, Design
from analysis.designs.envelope import band_of, envelope_ps, least_first
from analysis.inference.guide import Scatter
from analysis.inference.residuals import Residuals
from analysis.inference.step_checks import CHECKS, MOST_RANKED, judge_steps, kept_of
from analysis.inference.steps import Steps, mean_field_of
from analysis.inference.verdicts import DOUBTFUL, Verdict, not_judged, opening, verdict_of, verdict_on
from analysis.parallel import in_batches
from analysis.units import units_of

OF_COMPETITOR = ("competitor front", "competitor size", "competitor counts")
_BAND = ["simulated", "simulated_low", "simulated_high"]
_IN_INDIVIDUALS = ("counts", "size spread", "competitor size", "competitor counts")
_AT_A_POINT = 4  # experiments, which share the cost of setting it up
_SPARE = range(10**6, 10**6 + 1)  # an experiment that is not ranked

Statistics = dict[str, Floats]


@dataclass(frozen=True)
class Checker:
    """In place of `residuals`, it may have the reason why there are none.

    With `points`, the experiments take turns among the scenarios that those keys make of the design's own.
    """

    design: Design
    stream: Stream
    weather: Stream
    residuals: Residuals | str
    points: Sequence[Mapping[str, Any]] = ()

    @classmethod
    def of(cls, design: Design, seed: int) -> "Checker":
        streams, steps = (stream_of(seed, {"treatment": design.treatment}), stream_of(seed)), Steps.of(design)
        if not steps:
            return cls(design, *streams, "it needs two complete censuses of counts in a row")
        # The counts are weighed by the scatter of a simulated experiment, so that the lab's is treated as any other.
        spare = design.simulate(_SPARE, streams[0], weather=streams[1])
        try:
            scatter = Scatter.of(steps, spare, steps.expected(mean_field_of(design.scenario, design.patches), spare))
            return cls(design, *streams, Residuals(steps, design.scenario, scatter))
        except InputError as error:
            return cls(design, *streams, f"it needs the mean field, and {str(error).rstrip('.')}")

    def simulate(self, experiments: range) -> Statistics:
        parts = []
        for some in in_batches(len(experiments), _AT_A_POINT if self.points else len(experiments)):
            own = experiments[some.start : some.stop]
            point = self.points[own.start // _AT_A_POINT % len(self.points)] if self.points else None
            parts.append(self.design.simulate(own, self.stream, point, self.weather))
        censuses = Censuses.joined(parts)
        ranked = isinstance(self.residuals, Residuals) and experiments.start < MOST_RANKED
        return self.design.statistics(censuses) | (kept_of(self.residuals.of(censuses)) if ranked else {})  # type: ignore[union-attr]

    def judge(self, parts: Sequence[Statistics]) -> tuple[list[Verdict], dict[str, pd.DataFrame]]:
        """With each statistic of the lab's experiment beside the simulated ones' band."""
        design = self.design
        simulated = {name: np.concatenate([one[name] for one in parts if name in one]) for name in parts[0]}
        counted = design.generations[design.counted]
        cells = {"generation": np.repeat(counted, len(design.patches)), "patch": np.tile(design.patches, len(counted))}
        places = {name: {"generation": counted} for name in ("size spread", *OF_COMPETITOR)}
        places |= {"counts": cells, "competitor counts": cells, "extinct": {}}
        tables, verdicts = {}, []
        for name, (values,) in design.statistics(design.observed).items():
            unit = design.scenario.unit if name in _IN_INDIVIDUALS else 1.0  # back to the table's own
            band = dict(zip(_BAND, band_of(simulated[name]).reshape(3, -1) / unit, strict=True))
            place = places.get(name, {"generation": design.generations})
            tables[name] = pd.DataFrame({**place, "observed": values.ravel() / unit, **band})
            verdicts.append(verdict_on(name, envelope_ps(values, simulated[name]), tables[name]))
        if isinstance(self.residuals, Residuals):
            more, tables["misses"] = judge_steps(self.residuals, self.residuals.of(design.observed), simulated)
        else:
            more = [not_judged(name, self.residuals) for name in CHECKS if design.patches.size]
        return [one._replace(text=self._worded(one)) for one in verdicts + more], tables

    def _worded(self, verdict: Verdict) -> str:
        text = units_of(self.design.scenario).worded(verdict.text)
        focal = self.design.scenario.competitor and verdict.check not in OF_COMPETITOR
        return f"Focal species: {text[0].lower()}{text[1:]}" if focal else text


@dataclass(frozen=True)
class AssayChecker:
    design: Assay
    seed: int

    def simulate(self, experiments: range) -> Statistics:
        censuses = self.design.simulate(experiments, stream_of(self.seed, {"assay": self.design.name}))
        return {"summaries": AssaySummaries(self.design).of(censuses), "curves": curves_of(self.design, censuses)[1]}

    def judge(self, parts: Sequence[Statistics]) -> tuple[list[Verdict], dict[str, pd.DataFrame]]:
        summaries, curves = (np.vstack([one[name] for one in parts]) for name in ("summaries", "curves"))
        miss = worst_miss(AssaySummaries(self.design), summaries)
        text = opening("assay", miss.ps).replace("The assay", f"The assay {self.design.name}")
        verdict = Verdict(
            "assay",
            miss.ps,
            text + f" {miss.text}" * bool(miss.ps[0] <= DOUBTFUL),
            miss.size / 2 * miss.level,
            miss.size,
        )
        return [verdict], {"assays": beside_bands(self.design, curves)}


def table_of(verdicts: Sequence[Verdict]) -> pd.DataFrame:
    rows = [(one.check, one.p, verdict_of(one.p), one.text) for one in verdicts]
    return pd.DataFrame(rows, columns=["check", "p", "verdict", "text"])


def overall_p(verdicts: Sequence[Verdict]) -> float:
    """The share of the model's own experiments whose worst check is as bad as the lab's. 0 if none can be judged."""
    judged = [np.nan_to_num(one.ps, nan=1) for one in verdicts if not np.isnan(one.p)]
    return float(least_first(np.transpose(judged))[0]) if judged else 0.0
