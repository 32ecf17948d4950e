"""The speeds in a run's report, with the deterministic limits and the formulas beside them."""

import math

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.scenario import Scenario
from analysis.engines import ACCELERATING, MAY_ACCELERATE
from analysis.inference.status import ROUGH, UNSUPPORTED
from analysis.meanfield.theory.speeds import known_speeds
from analysis.parallel import interruptibly
from analysis.plots import runs, style
from analysis.references import LIMITS, limit_speed, limits_of
from analysis.speeds import CONFIDENCE, evolving_in_words, share_interval, span_in_words, speed_in_words
from analysis.units import units_of
from analysis.words import point_words
from experiments.reports.finished_run import FinishedRun
from experiments.reports.leads import Lead, over_rows
from experiments.reports.page import Page

_CURVES = 8
_DRAWN_POINTS = 2000  # on a curve
_REFERENCE_POINTS = {"meanfield": 160, "ide": 24, "formulas": 160}  # on all curves together
_TABLE_ROWS = 60
_SETTLED = 30  # generations, at least
_FEWEST_PATCHES = 3
_CHANGE = 0.1  # of the speed, between the halves of a run


def add_speeds(page: Page, run: FinishedRun) -> None:
    scenario, summary = run.scenario, run.summary
    key, curves, all_curves = curves_of(scenario)
    references = _references(run, list(curves.values())) if run.repeatable and not scenario.patch else pd.DataFrame()
    frames = {label: summary.iloc[points].join(references) for label, points in curves.items()}
    page.heading("Speed")
    page.warnings(*filter(None, [evolving_in_words(scenario)]))
    if key is None and summary["speed_sd"][0] > 0:
        speeds = next(run.pieces("speeds", ["speed"]))[1]["speed"]
        lines = references.iloc[0].to_dict() if len(references) else {}
        caption = f"The speeds of {len(speeds):,} replicates. The band is the 99% interval of the mean."
        page.figure("speed", runs.speed_histogram(scenario, speeds, summary.iloc[0], lines), caption)
    elif key and summary["speed"].notna().any():
        caption = "Mean speed, with its 99% interval." if scenario.stochastic else "Speed."
        if len(curves) < all_curves:
            caption += f" {len(curves)} of the {all_curves:,} combinations of the other keys are drawn."
        label = f"speed ({style.scenario_units(scenario).speed})"
        page.figure(
            "speed", runs.sweep_curves(scenario, key, frames, "speed", label, list(references.columns)), caption
        )
    if any(factor.random for factor in scenario.factors) and set(references) & set(LIMITS.values()):
        page.text("The deterministic limits are means over a few draws of the random factors, and so are rough.")
    tabled = [name for name in references if key is None or name in LIMITS.values()]
    table = summary.head(_TABLE_ROWS).join(references[tabled])
    unused = [name for name in ("at_wall", "note") if not summary[name].astype(bool).any()]
    unused += ["amplitude"] * scenario.agents
    more = f" The first {_TABLE_ROWS} of {len(summary):,} rows." if len(summary) > _TABLE_ROWS else ""
    unused += ["speed_sd", "speed_low", "speed_high"] * (not (summary["speed_sd"] != 0).any())
    headers = {name: f"{name} ({{speed}})" for name in tabled}
    caption = f"From summary.csv. {speed_in_words(scenario)}{more}"
    page.table(table.drop(columns=unused), caption, headers, interval=f"{CONFIDENCE:.0%} interval")


def lead_of_speeds(run: FinishedRun, basis: str, paths: Floats | None) -> Lead:
    """`paths` are some replicates' at one point, if they are at hand."""
    summary, scenario, units = run.summary, run.scenario, units_of(run.scenario)
    causes = {
        "the population died out": summary["extinct"] == summary["replicates"],
        "the landscape's end held the front back": summary["at_wall"] == summary["replicates"],
        "the front has no one speed": summary["note"].isin([ACCELERATING, MAY_ACCELERATE]),
    }
    causes = {words: rows for words, holds in causes.items() if (rows := holds & (summary["replicates"] > 0)).any()}
    shown = summary.assign(speed=summary["speed"].mask(sum(causes.values(), summary["speed"].isna()).astype(bool)))
    name = f"From {span_in_words(scenario)}, the front's {'mean ' * scenario.stochastic}speed"
    answer = over_rows(shown, list(scenario.sweep), "speed", name, units.speed, CONFIDENCE)
    why = f", since {' or '.join(causes)}" * bool(causes)
    if not answer:
        return Lead(f"There is no speed{why}.", basis, UNSUPPORTED)
    reasons = [_unsettled(scenario, paths) or _barely_moving(scenario, shown["speed"])]
    if scenario.stochastic and scenario.replicates == 1:
        reasons.append("One replicate cannot show how much of that is chance. Raise replicates.")
    reasons = list(filter(None, reasons))
    return Lead(f"{answer[:-1]}{why}.", basis, ROUGH if reasons else None, reasons)


def _barely_moving(scenario: Scenario, speeds: pd.Series) -> str:
    """A pinned front may take a step or two before it stands. Over any span, that passes for a speed."""
    if (moving := speeds[speeds != 0].abs().dropna()).empty:
        return ""
    point = scenario.at(scenario.points[int(moving.idxmin())])
    patches = moving.min() * (point.generations - point.front.burn_in) / point.landscape.spacing
    if not point.on_patches or patches >= _FEWEST_PATCHES:
        return ""
    where = " at the slowest point" * bool(scenario.sweep)
    return (
        f"The front moves only {patches:.2g} patches in all{where}, which is too few for a speed. It may be "
        "pinned: run it for longer, or ask regimes."
    )


def _unsettled(scenario: Scenario, paths: Floats | None) -> str:
    """Why the speed over the run need not be that of a settled front, or nothing."""
    start = "" if scenario.front.burn_in else " and set front.burn_in"
    advice = f"Quote it as the mean over this span. For a settled speed, run for longer{start}."
    if (half := (scenario.generations - scenario.front.burn_in) // 2) < _SETTLED // 2:
        return f"That span is too short for a front to settle. {advice}"
    if paths is None or paths.shape[2] <= scenario.generations or not (alive := paths[:, :, -1].any(axis=1)).any():
        return ""
    start, middle, end = paths[alive][:, :, [-1 - 2 * half, -1 - half, -1]].mean(axis=1).T
    early, late = (middle - start) / half, (end - middle) / half
    error = 3 * (late - early).std() / math.sqrt(len(late)) + 2 * scenario.landscape.spacing / half
    if abs(late.mean() - early.mean()) <= max(error, _CHANGE * abs(late.mean())):
        return ""
    where = " at the point that is pictured" * bool(scenario.sweep)
    return f"The speed changes{where}, from {early.mean():.3g} in the first half to {late.mean():.3g}. {advice}"


def add_establishment(page: Page, run: FinishedRun) -> None:
    """Where the sweep changes who survives."""
    summary = run.summary
    key, curves, _ = curves_of(run.scenario)
    count = summary["replicates"].where(summary["replicates"] > 0)
    chance = 1 - summary["extinct"] / count
    if key is None or chance.nunique() < 2:
        return
    low, high = share_interval(chance.to_numpy(), count.to_numpy()) if run.scenario.stochastic else (chance, chance)
    table = summary.assign(chance=chance, chance_low=low, chance_high=high)
    frames = {label: table.iloc[points] for label, points in curves.items()}
    page.heading("Establishment")
    caption = "The share of replicates that are alive at the end"
    caption += ", with its 99% interval (Wilson's)." if run.scenario.stochastic else "."
    end = (
        "the end"
        if "generations" in run.scenario.sweep
        else f"{style.scenario_units(run.scenario).moment} {run.scenario.generations:,}"
    )
    label = f"chance of establishment\n(alive at {end})"
    page.figure("establishment", runs.sweep_curves(run.scenario, key, frames, "chance", label), caption)


def curves_of(scenario: Scenario) -> tuple[str | None, dict[str, np.ndarray], int]:
    """The key for the x axis, the points of some curves along it by label, and how many curves there are."""
    axes = scenario.points.axes
    if not axes:
        return None, {"": np.zeros(1, dtype=int)}, 1
    key = max(axes, key=lambda key: (len(axes[key]) > 1, isinstance(axes[key][0], int | float), len(axes[key])))
    grid = np.arange(len(scenario.points)).reshape([len(axis) for axis in axes.values()])
    lines = np.moveaxis(grid, list(axes).index(key), -1).reshape(-1, len(axes[key]))
    curves = {}
    for line in evenly(lines, _CURVES):
        others = {name: value for name, value in scenario.points[int(line[0])].items() if name != key}
        curves[point_words(others)] = evenly(line, _DRAWN_POINTS)
    return key, curves, len(lines)


def evenly(items: np.ndarray, most: int) -> np.ndarray:
    """At most so many of them, evenly spaced."""
    return items[np.unique(np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int))]


def _references(run: FinishedRun, curves: list[np.ndarray]) -> pd.DataFrame:
    """A column for each reference, by sweep point, worked out at a bounded number of points."""
    found: dict[str, dict[int, float]] = {}
    ran = run.summary["replicates"].to_numpy() > 0
    for kind, most in _REFERENCE_POINTS.items():
        for index in np.concatenate([evenly(curve, math.ceil(most / len(curves))) for curve in curves]).tolist():
            if not ran[index]:
                continue
            scenario = run.scenario.at(run.scenario.points[index])
            if kind == "formulas":
                speeds = known_speeds(scenario)
            elif kind in limits_of(scenario):
                speeds = {LIMITS[kind]: interruptibly(limit_speed, scenario, kind)}
            else:
                continue
            for name, speed in speeds.items():
                found.setdefault(name, {})[index] = speed
    return pd.DataFrame(found).dropna(axis=1, how="all")
