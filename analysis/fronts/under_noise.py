"""The regime of a noisy front, from the evidence: its speed against the linear speed, and Df against zero."""

import math
from dataclasses import replace

from abm.scenario import Scenario
from analysis.fronts.estimate import Estimate
from analysis.fronts.threshold import dies_out_alone
from analysis.fronts.verdict import (
    AT_FULL_REACH,
    BEST_WHEN_SPARSE,
    CALM_IS_PULLED,
    NEEDS_PUSH,
    NIL_DIFFUSION,
    OUTRUNS,
    RETREATS,
    Verdict,
)
from analysis.meanfield.theory.speeds import better_when_dense, linear_prediction
from analysis.meanfield.theory.spread import LinearSpread

_WIDER = 1.7  # from a 95% interval to one of 99.9%


def classify_under_noise(
    scenario: Scenario, estimate: Estimate, linear: LinearSpread, calm: Verdict, longest_period: int
) -> Verdict:
    """`calm` is the verdict on the same scenario without its noise."""
    verdict = Verdict("undecided", speed=estimate.speed, generations=scenario.generations, note=estimate.note)
    if estimate.status == "evolving":
        return replace(verdict, generations=0)
    if estimate.status == "extinct":
        return replace(verdict, regime="extinct")
    if estimate.status == "no front" and calm.regime in ("pinned", "extinct"):
        return replace(verdict, regime="pinned", motion="steady", p=0, q=1, speed=0.0, note="")
    if math.isnan(estimate.diffusion):
        return verdict
    duration, spacing = scenario.generations - scenario.front.burn_in, scenario.landscape.spacing
    error = estimate.speed_high - estimate.speed
    if math.isnan(error):
        error = 2 * math.sqrt(2 * estimate.diffusion_high / duration)
    error = _WIDER * error + spacing / duration  # The path's ends are whole patches.
    if estimate.speed + error < 0:
        return replace(verdict, regime="extinct", note=RETREATS)
    if linear.decay == math.inf and abs(estimate.speed - linear.speed) <= error:
        return replace(verdict, regime="pulled", motion="steady", note=f"{AT_FULL_REACH} {estimate.note}".strip())
    if estimate.status == "nil":
        return _locked(verdict, spacing, error, calm, longest_period)
    if estimate.diffusion_low <= 0:
        return replace(verdict, note="Df is neither clearly nil nor clearly above zero. Add replicates or generations.")
    regime, why = _unlocked(scenario, estimate.speed - error, linear, calm)
    return replace(verdict, regime=regime, motion="aperiodic", note=f"{why} {estimate.note}".strip())


def _locked(verdict: Verdict, spacing: float, error: float, calm: Verdict, longest: int) -> Verdict:
    """Some fraction lies near any speed, so it must be a simple one, or that of the calm front."""
    for q in range(1, longest + 1):
        p = round(verdict.speed / spacing * q)
        if abs(p / q * spacing - verdict.speed) <= error:
            if (p, q) != (calm.p, calm.q) and (q * q * error > 0.02 * spacing or calm.regime == "pulled"):
                break
            motion, period = ("periodic", q) if q > 1 else ("steady", math.nan)
            note = f"{NIL_DIFFUSION} {verdict.note}".strip()
            return replace(
                verdict, regime="locked" if p else "pinned", motion=motion, p=p, q=q, period=period, note=note
            )
    return replace(verdict, note="Df is too small to measure, but the speed is no simple fraction. Raise generations.")


def _head_start(scenario: Scenario, linear: LinearSpread) -> float:
    """The speed that a pulled front can gain while its tail unfolds, from a full patch down to one individual."""
    duration = scenario.generations - scenario.front.burn_in
    return max(math.log(scenario.capacity * scenario.landscape.scale), 0) / linear.decay / duration


def _unlocked(scenario: Scenario, least_speed: float, linear: LinearSpread, calm: Verdict) -> tuple[str, str]:
    if least_speed <= 0:
        return "undecided", "The front wanders, and has no clear direction."
    if dies_out_alone(scenario):
        return "undecided", "Even full patches die out by chance, so the range may not last without its source."
    varied = scenario.trait and scenario.trait.sd
    if not better_when_dense(scenario) if varied else linear_prediction(scenario).standing == "exact":
        return "pulled", BEST_WHEN_SPARSE
    if varied:
        return "undecided", f"The front may be pushed, but has no linear speed to be judged by. {linear.reason}"
    if least_speed - _head_start(scenario, linear) > linear.speed:
        if calm.regime == "pulled":
            return "undecided", "The front outruns the linear speed, but its mean field is pulled. Raise generations."
        return "pushed", OUTRUNS
    if calm.regime == "pulled":
        return "pulled", CALM_IS_PULLED
    if math.isnan(calm.linear_speed) and calm.regime != "undecided":
        return "pushed", NEEDS_PUSH
    return "undecided", f"The mean field is {calm.regime}, but this front is not shown to outrun the linear speed."
