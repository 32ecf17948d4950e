"""What pyABC and our own sampler spend beside the simulations: `python benchmarks/abc_overhead.py`.

Both fit the two bundled microcosm scenarios to the example counts, on one core, with the same simulator and
summaries. pyABC is not a dependency: `pip install pyabc` first. It gets its cheapest settings: one array of
summaries, a fixed distance, and a database in memory.
"""

import logging
import time
from pathlib import Path

import numpy as np
import pyabc

from abm.streams import stream_of
from analysis.inference.candidates import candidates_of
from analysis.inference.sequential import sample
from analysis.tables.reading import read_counts
from experiments.bundled import load

SIMULATIONS = 2000


class Meter:
    """Counts the simulations, and the time that they take."""

    def __init__(self) -> None:
        self.count, self.inside, self.began = 0, 0.0, time.process_time()

    def simulator(self, candidate):
        def simulate(quantiles):
            began = time.process_time()
            summaries = candidate.simulate(quantiles, stream_of(1), self.count)
            self.count += len(quantiles)
            self.inside += time.process_time() - began
            return summaries

        return simulate

    def report(self, name: str) -> float:
        each = 1000 * (time.process_time() - self.began) / self.count
        inside = 1000 * self.inside / self.count
        print(f"{name}: {self.count} runs, {each:.2f} ms each: {inside:.2f} simulating, {each - inside:.2f} sampler")
        return each


def main() -> None:
    seen = read_counts(Path(__file__).parent.parent / "data" / "simulated-microcosm.csv")
    candidates = candidates_of(seen, {name: load(f"microcosm-{name}") for name in ("constant", "saturating")}, None)
    (summaries,) = candidates[0].summaries

    meter = Meter()
    simulators = [(meter.simulator(candidate), 2) for candidate in candidates]
    sample(simulators, summaries.observed, summaries.resolution, SIMULATIONS, np.random.default_rng(1))
    ours = meter.report("patchwave")

    def model(candidate):
        simulate = meter.simulator(candidate)
        function = lambda point: {"summaries": simulate(np.array([[point["a"], point["b"]]]))[0]}  # noqa: E731
        return pyabc.FunctionModel(function, name=candidate.name)

    logging.getLogger("ABC").setLevel(logging.ERROR)
    np.random.seed(1)
    meter = Meter()
    abc = pyabc.ABCSMC(
        [model(candidate) for candidate in candidates],
        [pyabc.Distribution(a=pyabc.RV("uniform", 0, 1), b=pyabc.RV("uniform", 0, 1)) for _ in candidates],
        lambda one, other: float(np.linalg.norm(one["summaries"] - other["summaries"])),
        population_size=200,
        sampler=pyabc.SingleCoreSampler(),
    )
    abc.new("sqlite://", {"summaries": summaries.observed})
    abc.run(max_total_nr_simulations=2 * SIMULATIONS)
    print(f"pyABC {pyabc.__version__} takes {meter.report('pyABC') / ours:.1f} times as long for a simulation.")


if __name__ == "__main__":
    main()
