"""One treatment's checks: its design is simulated many times, and the lab's experiment is ranked among those."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError
from abm.streams import Stream, stream_of
from analysis.designs.design import Design
from analysis.designs.envelope import band_of, envelope_ps, least_first
from analysis.inference.guide import Scatter
from analysis.inference.residuals import Residuals
from analysis.inference.step_checks import CHECKS, MOST_RANKED, judge_steps, kept_of
from analysis.inference.steps import Steps, mean_field_of
from analysis.inference.verdicts import Verdict, not_judged, verdict_of, verdict_on
from analysis.parallel import in_batches
from analysis.units import units_of

OF_COMPETITOR = ("competitor front", "competitor size", "competitor counts")
_BAND = ["simulated", "simulated_low", "simulated_high"]
_IN_INDIVIDUALS = ("counts", "size spread", "competitor size", "competitor counts")
_SPARE = range(10**6, 10**6 + 1)  # an experiment that is not ranked

Statistics = dict[str, Floats]


@dataclass(frozen=True)
class Checker:
    """In place of `residuals`, it may have the reason why there are none."""

    design: Design
    stream: Stream
    weather: Stream
    residuals: Residuals | str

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

    def batches(self, experiments: int) -> list[range]:
        design = self.design
        steps = 20_000 if design.scenario.engine == "fast" else 2000  # of all the replicates in a batch
        size = min(
            100, steps // (design.replicates * design.scenario.generations), 10**6 // (design.observed.counts.size + 1)
        )
        return in_batches(experiments, size)

    def simulate(self, experiments: range) -> Statistics:
        censuses = self.design.simulate(experiments, self.stream, weather=self.weather)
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


def table_of(verdicts: Sequence[Verdict]) -> pd.DataFrame:
    rows = [(one.check, one.p, verdict_of(one.p), one.text) for one in verdicts]
    return pd.DataFrame(rows, columns=["check", "p", "verdict", "text"])


def overall_p(verdicts: Sequence[Verdict]) -> float:
    """The share of the model's own experiments whose worst check is as bad as the lab's. 0 if none can be judged."""
    judged = [np.nan_to_num(one.ps, nan=1) for one in verdicts if not np.isnan(one.p)]
    return float(least_first(np.transpose(judged))[0]) if judged else 0.0
