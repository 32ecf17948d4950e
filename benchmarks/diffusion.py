"""The error and the coverage of front diffusion estimates, beside the variance slope of Wang et al. (2018).

python benchmarks/diffusion.py [PART…]

The parts are walks, slow-walks, small, and the names in AGENTS and LINGERING.
"""

import math
import sys
from collections.abc import Iterable
from functools import partial

import numpy as np
from scipy.signal import lfilter

from abm.scenario import Scenario
from abm.streams import stream_of
from analysis.fronts.estimate import estimate_diffusion, variance_slope
from analysis.fronts.lags import Ladder
from analysis.fronts.paths import Paths
from analysis.fronts.simulated import LOCAL, simulate_replicates
from experiments.bundled import load

REPLICATES, GENERATIONS, BURN_IN = 50, 3000, 500
# Df, the variance of the shape's noise, and its memory in generations.
WALKS = [(0.002, 0.1, 3), (0.002, 0.1, 10), (0.002, 0.3, 5), (0.01, 0.25, 10), (0.01, 0.1, 20), (0.002, 0.1, 30)]
SMALL = [(50, 300), (15, 300), (50, 60), (15, 60), (3, 3000), (1, 30_000)]  # replicates and generations
WINDOW = {"landscape.window": 30, "start.kind": "source"}
AGENTS = {
    "pulled": ("capacity-null", WINDOW),
    "pushed": ("capacity-allee", WINDOW),
    "pulled-binomial": ("locking-noisy", {"growth.rate": 3.33, "growth.threshold": 0.3, "dispersal.propensity": 0.2}),
    "pushed-binomial": ("locking-noisy", {"dispersal.propensity": 0.17}),
}
REFERENCE_LAG = 256
# A slowly growing pulled front in large patches, which forgets its shape over hundreds of generations.
PULLED_LARGE = {
    "generations": GENERATIONS,
    "replicates": REPLICATES,
    "landscape": {"capacity": 1_000_000, "window": 80},
    "start": {"kind": "source"},
    "growth": {"kind": "beverton-holt", "rate": 1.05},
    "dispersal": {"propensity": 0.5},
    "front": {"burn_in": 600, "measure": "furthest"},
}
LINGERING = {
    "pulled-large": {},
    "pulled-large-1.1": {"growth.rate": 1.1},
    "pulled-large-1.5": {"growth.rate": 1.5},
    "pulled-medium": {"landscape.capacity": 10_000},
    "pulled-small": {"landscape.capacity": 1000},
}
LINGERING_SETS, LINGERING_LAG = 120, 512


def walks(walk: tuple[float, float, float], replicates: int, generations: int, sets: int) -> Iterable[Paths]:
    """Random walks under autoregressive shape noise."""
    diffusion, variance, memory = walk
    keeps, generator = math.exp(-1 / memory), np.random.default_rng(2019)
    for _ in range(sets):
        steps, shocks = generator.standard_normal((2, replicates, 1, generations + 1))
        shocks[:, :, 1:] *= math.sqrt(1 - keeps**2)
        shape = lfilter([math.sqrt(variance)], [1, -keeps], shocks)
        yield Paths(np.cumsum(0.4 + math.sqrt(2 * diffusion) * steps, axis=2) + shape)


def least_error(walk: tuple[float, float, float]) -> float:
    """The Cramér–Rao bound for an unbiased estimator that is told the shape noise's form, but not its size."""
    angles = np.linspace(0, np.pi, 20_001)

    def log_spectrum(diffusion: float, variance: float, memory: float) -> np.ndarray:
        keeps = math.exp(-1 / memory)
        shape = variance * (1 - keeps**2) * (2 - 2 * np.cos(angles)) / (1 + keeps**2 - 2 * keeps * np.cos(angles))
        return np.log(2 * diffusion + shape)

    scores = np.array([(log_spectrum(*walk * (1 + 1e-5 * one)) - log_spectrum(*walk)) / 1e-5 for one in np.eye(3)])
    return math.sqrt(np.linalg.inv(scores @ scores.T / len(angles) * REPLICATES * GENERATIONS / 2)[0, 0])


def score(label: str, data: Iterable[Paths], truth: float) -> None:
    found = [(estimate_diffusion(paths), variance_slope(paths)) for paths in data]
    given = [one for one, _ in found if not math.isnan(one.diffusion)]
    errors = np.array([one.diffusion for one in given]) / truth - 1
    ours, theirs = np.sqrt(np.mean(errors**2)), np.sqrt(np.mean([(slope / truth - 1) ** 2 for _, slope in found]))
    covered = np.mean([one.diffusion_low <= truth <= one.diffusion_high for one in given])
    print(
        f"{label}: error {ours:.1%}, variance slope {theirs:.1%}, ratio {theirs / ours:.1f}, "
        f"bias {errors.mean():+.1%}, coverage {covered:.1%}, lag {np.median([one.lag for one in given]):.0f}, "
        f"rough {sum(one.status == 'rough' for one in given)}, refused {len(found) - len(given)} of {len(found)}, "
        f"superlinear {sum(one.status == 'superlinear' for one, _ in found)}",
        flush=True,
    )


def on_walks(chosen: list[tuple[float, float, float]]) -> None:
    for walk in chosen:
        score(f"{walk}, bound {least_error(walk):.1%}", walks(walk, REPLICATES, GENERATIONS, 800), walk[0])


def on_small_samples() -> None:
    for replicates, generations in SMALL:
        score(f"{replicates} × {generations}", walks(WALKS[1], replicates, generations, 300), WALKS[1][0])


def on_agents(name: str) -> None:
    """One very long run gives the reference at a fixed long lag, and is then cut into 200 data sets."""
    bundled, settings = AGENTS[name]
    length = {"replicates": 4 * REPLICATES, "generations": BURN_IN + 50 * GENERATIONS}
    scenario = load(bundled, settings | length | ({} if "binomial" in name else LOCAL))
    positions = simulate_replicates(scenario, stream_of(2018), 1)[0][:, :, BURN_IN:]
    groups = np.split(positions, 4)
    ladders = [Ladder.of(Paths(group)).pooled() for group in groups]
    rung = int(np.searchsorted(ladders[0].lags, REFERENCE_LAG))
    truth = np.mean([ladder.estimates[rung] for ladder in ladders])
    error = math.hypot(*(ladder.standard_errors[rung] for ladder in ladders)) / len(ladders)
    starts = range(0, 50 * GENERATIONS, GENERATIONS)
    cuts = (group[:, :, start : start + GENERATIONS + 1] for group in groups for start in starts)
    data = (Paths(cut - cut[:, :, :1]) for cut in cuts)
    score(f"{name}, Df {truth:.5f} ± {error / truth:.1%}", data, truth)


def on_lingering(name: str) -> None:
    """Each data set is a run of its own. A run 100 times as long gives the reference at a fixed long lag."""
    scenario = Scenario.from_dict(PULLED_LARGE, LINGERING[name])

    def paths(scenario: Scenario, seed: int) -> Paths:
        return Paths(simulate_replicates(scenario, stream_of(seed), 1)[0]).between(scenario.front.burn_in)

    ladder = Ladder.of(paths(scenario.with_settings({"generations": 100 * GENERATIONS}), 2018)).pooled()
    rung = int(np.searchsorted(ladder.lags, LINGERING_LAG))
    truth, error = ladder.estimates[rung], ladder.standard_errors[rung]
    data = (paths(scenario, seed) for seed in range(1, LINGERING_SETS + 1))
    score(f"{name}, Df {truth:.5f} ± {error / truth:.1%}", data, truth)


if __name__ == "__main__":
    parts = {"walks": partial(on_walks, WALKS[:4]), "slow-walks": partial(on_walks, WALKS[4:])}
    parts |= {"small": partial(on_small_samples)} | {name: partial(on_agents, name) for name in AGENTS}
    parts |= {name: partial(on_lingering, name) for name in LINGERING}
    for part in sys.argv[1:] or parts:
        parts[part]()
