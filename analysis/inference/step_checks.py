"""The checks of each census against the one before: by place, by time, by density, and for leaps.

Each looks for a trend, and for the run of neighbouring groups that departs most (a scan statistic). The most extreme of
these is ranked among simulated experiments, so looking at them all raises no more false alarms than looking at one.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Floats
from analysis.inference import residuals as kinds
from analysis.inference.residuals import Departures, Residuals
from analysis.inference.verdicts import DOUBTFUL, Verdict, opening

MOST_RANKED = 5000  # experiments
_LONG_LEAP = math.log(20)  # a surprise: that of a leap which the model expects once in 20 times
_LEAST_OWN = 0.1  # of the information on a miss: with less, its size would be a guess
_SURE = 2.58  # standard errors: the level at which a check disagrees
_NAMED = 3  # leaps


class Measure(NamedTuple):
    """`name` is what may be missed, and `more` and `less` say which way."""

    check: str
    what: int
    name: str
    more: str = "higher"
    less: str = "lower"

    @property
    def relative(self) -> bool:
        """Whether only differences between its groups count."""
        return self.check != "density" and self.what != kinds.MEMORY

    def off_by(self, size: float) -> str:
        verb = "is" if self.name in ("growth", "scatter") else "are"
        return f"{self.name} {verb} {abs(size):.0%} {self.more if size > 0 else self.less}"


MEASURES = (
    Measure("place", kinds.NUMBERS_BY_PLACE, "counts"),
    Measure("place", kinds.MOVES_BY_PLACE, "moves", "longer", "shorter"),
    Measure("time", kinds.GROWTH_BY_TIME, "growth"),
    Measure("time", kinds.MOVES_BY_TIME, "moves", "longer", "shorter"),
    Measure("time", kinds.EDGE_BY_TIME, "moves into sparse patches", "longer", "shorter"),
    Measure("time", kinds.MEMORY, "memory"),
    Measure("density", kinds.GROWTH_BY_COUNT, "growth"),
    Measure("density", kinds.MOVES_BY_COUNT, "moves", "longer", "shorter"),
    Measure("density", kinds.SCATTER_BY_COUNT, "scatter", "wider", "narrower"),
)
CHECKS = ("place", "time", "density", "leaps")


class _Finding(NamedTuple):
    """`strengths` are of every experiment, the lab's first. `drifts` are its lasting change, and the least of that."""

    measure: Measure
    strengths: Floats
    size: float
    text: str
    drifts: tuple[float, float] = (0.0, 0.0)


def kept_of(found: Departures) -> dict[str, Floats]:
    """What the checks need of each experiment."""
    surprises = found.leaps[..., 0].reshape(len(found.leaps), -1)
    leaps = np.c_[surprises.max(axis=1), (surprises > _LONG_LEAP).sum(axis=1)]
    return {"sums": found.sums[:, :, : kinds.BY_DISTANCE], "leaps": leaps}


def judge_steps(
    residuals: Residuals, observed: Departures, simulated: dict[str, Floats]
) -> tuple[list[Verdict], pd.DataFrame]:
    """With a table of each measure's relative miss in each group, and the band that holds 95% of the simulated."""
    sums, leaps = (np.concatenate([own, simulated[name]]) for name, own in kept_of(observed).items())
    findings, tables = list[_Finding](), []
    for measure in MEASURES:
        ends = _ends(residuals, measure)
        scores, information = _centred(measure, *sums[:, :, measure.what, : len(ends)].swapaxes(0, 1))
        # Far patches are sparse and late ones crowded, so a fit can take up much of a change as an effect of density.
        what = kinds.MOVES_BY_COUNT if measure.name.startswith("moves") else kinds.GROWTH_BY_COUNT
        by_count = sums[:, :, what, : kinds.CLASSES * measure.relative]
        tested = measure, ends, scores, information, by_count[:, 0] / np.sqrt(by_count[:, 1] + 1)
        if measure.relative:
            findings.append(_trend(*tested))
        if measure.what != kinds.GROWTH_BY_TIME:  # A good or bad generation is no miss.
            findings.append(_scan(*tested))
        errors = scores[1:] / np.sqrt(information[1:] + 1)
        low, high = np.quantile(errors, [0.025, 0.975], axis=0) / np.sqrt(information[0] + 1e-9)
        columns = {"from": ends[:, 0], "to": ends[:, 1], "observed": scores[0] / (information[0] + 1e-9)}
        table = pd.DataFrame({"check": measure.check, "measure": measure.name, **columns})
        tables.append(table.assign(simulated_low=low, simulated_high=high)[information[0] > 3])
    verdicts = [_verdict(residuals, [one for one in findings if one.measure.check == check]) for check in CHECKS[:3]]
    verdicts.append(_leaps(residuals, observed.leaps[0], leaps))
    low, high = np.quantile(leaps[1:], [0.025, 0.975], axis=0)
    table = pd.DataFrame({"check": "leaps", "measure": ["greatest surprise", "long leaps"], "observed": leaps[0]})
    tables.append(table.assign(simulated_low=low, simulated_high=high))
    return verdicts, pd.concat(tables, ignore_index=True)


def _verdict(residuals: Residuals, findings: list[_Finding]) -> Verdict:
    """It tells of those that would each be doubtful alone, with the surest trend first; or else of the strongest."""
    check, (ps, extremes) = findings[0].measure.check, _ranked([one.strengths for one in findings])
    bound = min(np.quantile(extremes.max(axis=0), 1 - DOUBTFUL), extremes[:, 0].max())
    found = [findings[at] for at in np.argsort(-extremes[:, 0]) if extremes[at, 0] >= bound]
    drifts = np.array([np.multiply(one.drifts, _on_speed(residuals, one.measure)) for one in found])
    texts = list(dict.fromkeys(one.text for one in (found[drifts[:, 1].argmax()], *found[:2])))
    texts = (
        texts if ps[0] <= DOUBTFUL else [f"Chance can explain its largest miss: {texts[0][0].lower()}{texts[0][1:]}"]
    )
    sizes = [*np.max([_effects(residuals, one) for one in found], axis=0), *drifts.max(axis=0)]
    return Verdict(check, ps, " ".join([opening(check, ps), *texts]), *map(float, sizes))


def _ends(residuals: Residuals, measure: Measure) -> Floats:
    """`[group, (from, to)]`, in patches, generations, or the table's units of count."""
    design, layout = residuals.steps.design, residuals.layout
    if measure.check == "density":
        return np.c_[np.r_[0, layout.classes], np.r_[layout.classes, np.inf]] / design.scenario.unit
    values = design.patches if measure.check == "place" else design.generations[design.counted]
    groups = kinds.groups_of(len(values)) * (measure.what != kinds.MEMORY)
    return np.array([values[groups == group][[0, -1]] for group in np.unique(groups)], dtype=float)


def _centred(measure: Measure, scores: Floats, information: Floats) -> tuple[Floats, Floats]:
    """Less what the model's own experiments show."""
    usual = scores[1:].sum(axis=0) / (information[1:].sum(axis=0) + 1)
    scores = scores - usual * information
    if measure.what == kinds.SCATTER_BY_COUNT:
        return scores * usual, information * usual**2
    if measure.relative:
        scores -= information * (scores.sum(axis=1) / (information.sum(axis=1) + 1e-9))[:, None]
    return scores, information


def _contrasted(
    measure: Measure, scores: Floats, information: Floats, contrasts: Floats, others: Floats
) -> tuple[Floats, Floats, Floats]:
    """`[experiment, contrast]`: standardized scores; what the `others` leave of those (Neyman 1959), by a regression on
    the simulated experiments; and for each contrast, the size of the lab's miss as that part gives it."""
    known = information @ contrasts**2
    if measure.relative:
        known -= np.square(information @ contrasts) / (information.sum(axis=1, keepdims=True) + 1e-9)
    known, terms = np.sqrt(np.maximum(known, 0) + 3), np.c_[np.ones(len(others)), others]
    whole, solved = scores @ contrasts / known, terms @ np.linalg.inv(terms[1:].T @ terms[1:] + np.eye(terms.shape[1]))
    # Each simulated experiment is left out of its own regression, as the lab's is.
    own = (whole - solved @ (terms[1:].T @ whole[1:])) / (1 - np.r_[0, (solved * terms).sum(axis=1)[1:]])[:, None]
    # That part has only some of the information. Of counts by place, the scaling of each census has taken some too.
    share = own[1:].var(axis=0) / (1 if measure.what == kinds.NUMBERS_BY_PLACE else whole[1:].var(axis=0) + 1e-9)
    return whole, own, own[0] / known[0] / share.clip(_LEAST_OWN, 1)


def _drifts(change: float, strength: float) -> tuple[float, float]:
    return abs(change), abs(change) * max(1 - _SURE / (strength + 1e-12), 0)


def _trend(measure: Measure, ends: Floats, scores: Floats, information: Floats, others: Floats) -> _Finding:
    places = np.abs(ends.mean(axis=1))
    whole, own, slope = (one[..., 0] for one in _contrasted(measure, scores, information, places[:, None], others))
    if measure.check == "time":  # Generations may differ by chance, so the trend is set against their own scatter.
        squares, freedom = (scores**2 / (information + 1)).sum(axis=1), (information / (information + 1)).sum(axis=1)
        scatter = np.maximum(squares - whole**2, 0) + 2 * squares[1:].sum() / (freedom[1:].sum() + 1e-9)
        own = own / np.sqrt(scatter / (freedom + 1) + 1e-12)
    first, last = np.sort(places[information[0] >= min(3, information[0].max())])[[0, -1]].round()
    strengths, change = np.abs(own) / (own[1:].std() + 1e-9), float(slope * (last - first))
    size, words = math.expm1(min(change, 10)), "patch" if measure.check == "place" else "generation"
    text = f"Compared with the model, {measure.off_by(size)} in {words} {last:g} than in {words} {first:g}."
    return _Finding(measure, strengths, size, text, _drifts(change, strengths[0]))


def _scan(measure: Measure, ends: Floats, scores: Floats, information: Floats, others: Floats) -> _Finding:
    first, last = np.triu_indices(len(ends))
    members = (first <= np.arange(len(ends))[:, None]) & (np.arange(len(ends))[:, None] <= last)
    _, own, sizes = _contrasted(measure, scores, information, members.astype(float), others)
    spreads = own[1:].std(axis=0)
    errors = np.abs(own) / (np.maximum(spreads, np.median(spreads)) + 1e-9)
    # Where a run is higher than the rest, the rest is lower. The words are for the further part.
    at = (errors[0] * (1 + 1e-6 * np.abs(ends[first, 0]) * measure.relative)).argmax()
    size, low, high = max(float(sizes[at]), -1), ends[first[at], 0], ends[last[at], 1]
    if measure.check == "density":
        low, high = (float(f"{end:.2g}") for end in (low, high))
        where = f"patches with counts {f'of {low:g} to {high:g}' if high < np.inf else f'above {low:g}'}"
        where = where if low or high < np.inf else "sparse and crowded patches alike"
    else:
        one, several = ("patch", "patches") if measure.check == "place" else ("generation", "generations")
        where = f"{one} {low:g}" if low == high else f"{several} {low:g} to {high:g}"
    where += " from the origin" * (measure.check == "place")
    text = f"In {where}, {measure.off_by(size)} than {'the rest would suggest' if measure.relative else 'expected'}."
    if measure.what == kinds.MEMORY:
        text = (
            f"A patch's surplus tends to {'last' if size > 0 else 'be reversed'} at the next census (correlation "
            f"{size:+.2f} beyond the model's), as with {'hidden ages or traits' if size > 0 else 'errors of counting'}."
        )
    drifts = _drifts(size, errors[0, at]) if measure.check == "place" else (0.0, 0.0)  # A few generations pass.
    return _Finding(measure, errors.max(axis=1), size, text, drifts)


def _ranked(strengths: list[Floats]) -> tuple[Floats, Floats]:
    """Each experiment's p, by the most extreme of its strengths; and those on a common scale."""
    middle, high = np.quantile(strengths, [0.5, 0.95], axis=1, keepdims=True)
    extremes = ((np.array(strengths) - middle) / np.maximum(high - middle, 0.3)).round(9)
    most = extremes.max(axis=0)
    return 1 - np.searchsorted(np.sort(most), most) / len(most), extremes


def _on_speed(residuals: Residuals, measure: Measure) -> float:
    """An elasticity: a speed goes as the length of moves, and as the root of the log of growth (Skellam 1951)."""
    growth = 0.5 / math.log(max(residuals.growth, 1.5))
    return {"moves": 1.0, "counts": growth, "growth": growth}.get(measure.name.split()[0], 0.0)


def _effects(residuals: Residuals, finding: _Finding) -> tuple[float, float]:
    """On the speed and on Df, which goes as a squared length and as a variance."""
    size, measure = abs(finding.size), finding.measure
    if measure.what == kinds.MEMORY:  # It betrays something hidden, and does not say how large that is.
        return math.inf, math.inf
    on_speed = size * _on_speed(residuals, measure)
    return on_speed, 2 * (on_speed or size)


def _leaps(residuals: Residuals, observed: Floats, leaps: Floats) -> Verdict:
    """The least likely leap, and the number of long ones. A kernel's tail sets the speed, so no miss is small."""
    steps, design, roots = residuals.steps, residuals.steps.design, 2 * np.sqrt(leaps[:, 1] + 0.5)
    ps, _ = _ranked([leaps[:, 0], np.abs(roots - roots[1:].mean())])
    bound, named = np.quantile(leaps[1:, 0], 1 - DOUBTFUL), []
    for place in np.argsort(-observed[..., 2] * (observed[..., 0] > bound), axis=None)[:_NAMED]:
        step, side = divmod(int(place), 2)
        (surprise, patch, ahead), replicate = observed[step, side], steps.replicate[step]
        if surprise > bound:
            named.append(
                f"replicate {design.names[replicate]}, generation {steps.spans[1, step]}, patch "
                f"{design.label(replicate, int(patch))} ({ahead:g} ahead of the last front)"
            )
    odd = int((observed[..., 0] > bound).sum())
    text = f"Leaps with a chance under 1 in 20: {leaps[0, 1]:g} observed, and {leaps[1:, 1].mean():.2g} expected."
    if named and ps[0] <= DOUBTFUL:
        more = f", and {odd - len(named)} more" * (odd > len(named))
        text = f"The model can hardly give the count in {'; '.join(named)}{more}. Check your records there."
    return Verdict("leaps", ps, f"{opening('leaps', ps)} {text}", math.inf, math.inf)
