"""The front diffusion constant Df of one set of replicates, where Var X = 2·Df·t, or the reason why there is none."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import special

from analysis.fronts.advances import Advances
from analysis.fronts.doubts import find_walls, side_ratio, speed_change, speeds_differ
from analysis.fronts.lags import FEWEST_RUNGS, Ladder
from analysis.fronts.lingering import Rise
from analysis.fronts.memory import with_memory_fitted
from analysis.fronts.paths import Paths

SAME_PATH = "All fronts take the very same path."
NO_WANDERING = "The variance does not grow: the front wanders less in the whole run than its shape."
FEWEST_CENSUSES = 30
_FEW_CENSUSES = 100  # With fewer, a slow noise of the shape can pass for wandering.
_LAGS_IN_LONG_RUN = 40
_ROUGH = 0.5  # An estimate is rough where its interval reaches further from it than this share.
_STEADY = 1.15  # A speed that changes by more than this factor is worth a warning.
_BRIEF = 1 / 32  # A burst of speed that is over within this share of the run cannot pass for a lasting one.
_CURVE_POINTS = 200

COLUMNS = [
    *("diffusion", "diffusion_low", "diffusion_high", "status", "lag", "variance_slope"),
    *("speed", "speed_low", "speed_high", "replicates", "note"),
]


@dataclass(frozen=True)
class Estimate:
    """`status` is "ok", "rough" or "nil" where there is a number, and otherwise names what prevents one.

    `by_lag` has the estimate at each lag, and `by_time` the variance between replicates.
    """

    status: str
    note: str = ""
    diffusion: float = math.nan
    diffusion_low: float = math.nan
    diffusion_high: float = math.nan
    lag: float = math.nan
    variance_slope: float = math.nan
    speed: float = math.nan
    speed_low: float = math.nan
    speed_high: float = math.nan
    replicates: int = 0
    by_lag: pd.DataFrame | None = field(default=None, repr=False)
    by_time: pd.DataFrame | None = field(default=None, repr=False)

    def noting(self, *notes: str) -> Estimate:
        return replace(self, note=" ".join(filter(None, (self.note, *notes))))

    def row(self) -> dict[str, object]:
        return {column: getattr(self, column) for column in COLUMNS}


def estimate_diffusion(paths: Paths, *, arrival: float | None = None) -> Estimate:
    """Estimate Df from increments. `arrival` is the time at which a front first reaches the landscape's end.

    It is inf where none does, and by default it is looked for in the paths.
    """
    paths = paths.between()
    if not len(paths.positions):
        return Estimate("too short", "No replicate has two censuses after the burn-in.")
    if arrival is None:
        arrival = paths.arrival(find_walls(paths)) if paths.censuses >= FEWEST_CENSUSES else math.inf
    if arrival == math.inf:
        return _away_from_walls(paths)
    halted = f"A front reaches the wall, or halts as if at one, at time {arrival:g}"
    if paths.censuses < FEWEST_CENSUSES:
        return _away_from_walls(paths).noting(f"{halted}.")
    # Cutting each path at its own arrival would keep the slow replicates and drop the fast.
    before = paths.between(last=arrival - paths.step)
    estimate = _away_from_walls(before) if len(before.positions) else Estimate("too short")
    if estimate.status == "too short":
        return replace(estimate, status="wall", note=f"{halted}: too soon to give Df. Use a longer landscape.")
    return estimate.noting(f"{halted}, so only earlier censuses are used.")


def variance_slope(paths: Paths) -> float:
    """The estimate of Wang et al. (2018): half the slope of the variance between replicates against time."""
    variance = paths.variance()
    known = np.isfinite(variance)
    return float(np.polyfit(paths.times[known], variance[known], 1)[0] / 2) if known.sum() > 1 else math.nan


def _away_from_walls(paths: Paths) -> Estimate:
    estimate = _from_advances(paths)
    if math.isnan(estimate.diffusion) or (ratio := side_ratio(paths)) > 1 / _STEADY:
        return estimate
    return replace(estimate, status="rough").noting(
        f"One side's fronts move at {ratio:.2g} times the speed of the other's, so the speed and Df are means over two "
        "unlike fronts. Measure one side at a time."
    )


def _from_advances(paths: Paths) -> Estimate:
    facts = _describe(paths)
    if paths.censuses < FEWEST_CENSUSES:
        return facts.noting(
            f"Too few censuses: a replicate has {paths.censuses}, and it takes at least "
            f"{FEWEST_CENSUSES} to tell a front's wandering from the noise of its shape."
        )
    advances = Advances.of(paths)
    ladder = Ladder.from_advances(advances)
    if len(ladder.lags) < FEWEST_RUNGS:
        return facts.noting("Too few censuses for so few replicates. Add replicates or censuses.")
    if np.nanmax(np.abs(paths.wandering)) <= 1e-11 * np.nanmax(np.abs(paths.positions)):
        nil = dict.fromkeys(("diffusion", "diffusion_low", "diffusion_high", "variance_slope"), 0.0)
        return replace(facts, status="nil", note=SAME_PATH, **nil)  # type: ignore[arg-type]
    pooled, settled = ladder.pooled(), ladder.choose()
    rise = Rise.find(Ladder.from_advances(advances, smooth=True), settled)
    rung = rise.end(pooled, settled) if rise else settled
    low, high = np.transpose([pooled.interval(each) for each in range(len(pooled.lags))])
    by_lag = {"lag": pooled.lags, "diffusion": pooled.estimates, "diffusion_low": low, "diffusion_high": high}
    facts = replace(facts, by_lag=pd.DataFrame(by_lag))
    if speeds_differ(paths, lingering=rise is not None and rise.outlasts(_BRIEF * paths.duration)):
        return replace(facts, status="superlinear").noting(
            "The variance grows faster than linearly, because replicates differ in speed: fast ones stay fast. "
            "No diffusion constant describes that. Split the replicates by what sets them apart."
        )
    if rung is None or (paths.censuses < _FEW_CENSUSES and (ladder.first_settled() or 0) > 1):
        return facts.noting("Too few censuses: the estimate still changes with the lag. Follow the fronts longer.")
    fitted = with_memory_fitted(ladder, rung, paths.step) if rung == settled and pooled.is_precise(rung) else None
    if fitted and fitted.standard_errors[0] < pooled.standard_errors[rung]:
        pooled, rung, rise = fitted, 0, None
    least, most = pooled.cautious_interval(rung)
    if rise:
        most = rise.upper_end(pooled, rung, settled)
    estimate = replace(
        facts,
        status="ok",
        diffusion=max(float(pooled.estimates[rung]), 0.0),
        diffusion_low=max(least, 0.0),
        diffusion_high=max(most, 0.0),
        lag=float(pooled.lags[rung]),
        variance_slope=variance_slope(paths),
    )
    estimate = _qualified(estimate, paths, float(pooled.variances[rung]))
    if estimate.status != "nil" and least <= 0 and paths.duration < _LAGS_IN_LONG_RUN * estimate.lag:
        return facts.noting(f"Too few censuses or replicates to tell Df from zero. It is below {most:.2g}.")
    return estimate


def _describe(paths: Paths) -> Estimate:
    """What any paths give: their speed and their variance."""
    speeds = paths.speeds
    speed, count = float(speeds.mean()), len(speeds)
    reach = special.stdtrit(count - 1, 0.975) * speeds.std(ddof=1) / math.sqrt(count) if count > 1 else math.nan
    by_time = pd.DataFrame({"time": paths.times, "variance": paths.variance()})[paths.seen.any(axis=(0, 1))].dropna()
    return Estimate(
        "too short",
        speed=speed,
        speed_low=speed - reach,
        speed_high=speed + reach,
        replicates=count,
        by_time=by_time.groupby(np.arange(len(by_time)) // (len(by_time) // _CURVE_POINTS + 1)).mean(),
    )


def _qualified(estimate: Estimate, paths: Paths, shape_variance: float) -> Estimate:
    """Say how far the number can be trusted."""
    duration = paths.duration
    # A locked front can still slip by a step now and then. With none seen, three are within a 95% bound.
    slips = 3 * (estimate.speed * paths.step) ** 2 / (2 * duration * estimate.replicates)
    if 2 * estimate.diffusion_high * duration < shape_variance and estimate.diffusion_low <= (slips or math.inf):
        high = max(estimate.diffusion_high, slips) or shape_variance / (2 * duration)
        estimate = replace(estimate, status="nil", diffusion_low=0.0, diffusion_high=high)
        return estimate.noting(NO_WANDERING)
    reach = max(estimate.diffusion_high - estimate.diffusion, estimate.diffusion - estimate.diffusion_low)
    if reach > _ROUGH * estimate.diffusion:
        estimate = replace(estimate, status="rough").noting(
            "The data are few, or a few jumps decide: read the interval alone, and add replicates or censuses."
        )
    if paths.censuses < _FEW_CENSUSES:
        estimate = replace(estimate, status="rough", diffusion_low=0.0).noting(
            f"In {paths.censuses} censuses a slow change of the front's shape passes for wandering, so Df may be far "
            "lower: read it as an upper bound."
        )
    change = speed_change(paths)
    if not 1 / _STEADY < change < _STEADY:
        estimate = replace(estimate, status="rough").noting(
            f"The speed in the last third is {change:.2g} times that in the first, so Df is a mean over a changing "
            "front. Leave out the transient with a burn-in."
        )
    return estimate
