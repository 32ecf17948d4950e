"""Where speeds fluctuate: Figs. 2 and S7, other kernels, and the earlier version's cues."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from analysis import plots
from analysis.plots import style
from experiments.papers.frame import ABOUT, Paper
from experiments.papers.sullivan.yardstick import DISTANCE, FLUCTUATING, GROWTH, PROPENSITY, RESPONSES, evenly, measured

_RATE, _THRESHOLD = "growth.rate", "growth.threshold"
_STEEP = [-100, -50, -20, 0, 20, 50, 100]
_OTHER_KERNELS = {"normal": {"kind": "normal", "variance": 0.25}, "Cauchy": {"kind": "cauchy", "scale": 0.25}}


def _swept(paper: Paper, name: str, sweep: dict[str, Any], settings: dict[str, Any] | None = None) -> pd.DataFrame:
    """A summary by the paper's yardstick, with a response's `steepness`."""
    summary = measured(paper.run(name, (settings or {}) | {f"sweep.{key}": axis for key, axis in sweep.items()}))
    if name in RESPONSES:
        summary["steepness"] = summary[f"{RESPONSES[name][1]}.steepness"]
    return summary


def _only(paper: Paper, claim: str, summary: pd.DataFrame, allowed: pd.Series) -> None:
    """The claim that speeds fluctuate at some of the allowed points, and at no others."""
    inside, outside = summary["fluctuates"][allowed], summary["fluctuates"][~allowed]
    found = f"{inside.sum()} of {len(inside)} there, {outside.sum()} of {len(outside)} elsewhere"
    paper.claim(claim, "some there, none elsewhere", found, inside.any() and not outside.any())


def amplitude_maps(paper: Paper) -> None:
    figure, axes = style.panels(1, 3, size=(13, 4.2))
    size = 3 if paper.full else 1
    sweep = {_THRESHOLD: evenly(0, 0.7, 28 * size + 1), _RATE: evenly(1, 3.5, 25 * size + 1)}
    growth = _swept(paper, GROWTH, sweep)
    plots.draw_map(axes[0], growth, list(sweep), growth["relative"], "amplitude / speed", "root")
    axes[0].set_title("a: overcompensation model", loc="left")
    found = {}
    for panel, letter, (name, (title, response)) in zip(axes[1:], "bc", RESPONSES.items(), strict=True):
        detail = size * (2 if name == PROPENSITY else 1)
        sweep = {f"{response}.steepness": evenly(-100, 100, 10 * detail + 1), _RATE: evenly(0, 1.4, 7 * detail + 1)}
        found[name] = _swept(paper, name, sweep)
        plots.draw_map(panel, found[name], list(sweep), found[name]["relative"], "amplitude / speed", "root")
        panel.set_title(f"{letter}: {title}", loc="left")
        panel.set_xlabel("steepness (per density)")
    style.add_legend(figure)
    caption = (
        "Fig. 2. The amplitude of the advances over the mean speed: 0 where the speed does not fluctuate, and blank "
        "where there is no spread. Left of 0 in c, amplitudes lie close to the threshold, so only some points pass it."
    )
    paper.figure("2", figure, caption)
    _claim_growth(paper, growth)
    _claim_propensity(paper, found[PROPENSITY])
    _claim_distance(paper, found[DISTANCE])


def _largest(paper: Paper, where: str, published: float, summary: pd.DataFrame, why: str = "") -> None:
    claim = f"{where}: the largest amplitude, over the mean speed"
    paper.near(claim, published, summary["relative"].max(), ABOUT * published, why)


def _claim_growth(paper: Paper, growth: pd.DataFrame) -> None:
    _only(paper, "Fig. 2a: speeds fluctuate only at growth rates above 2", growth, growth[_RATE] > 2)
    _only(paper, "Fig. 2a: speeds fluctuate only above a small Allee threshold", growth, growth[_THRESHOLD] > 0.1)
    highest = growth[growth[_THRESHOLD] == growth[_THRESHOLD].max()]["extinct"]
    claim = "Fig. 2a: a high Allee threshold ends in extinction"
    paper.claim(claim, "all at 0.7", f"{highest.sum()} of {len(highest)}", highest.all())
    by_threshold = growth.groupby(_THRESHOLD)["relative"].max().dropna().tail(3)
    why = (
        "The ratio climbs as the speed falls to 0 at the edge of extinction, so its largest value depends on how near "
        "a map's points come to that edge, and we do not know the paper's points. Our last ones give "
        + ", ".join(f"{ratio:.1f} at an Allee threshold of {at:g}" for at, ratio in by_threshold.items())
        + "."
    )
    _largest(paper, "Fig. 2a", 4, growth, why)


def _claim_propensity(paper: Paper, summary: pd.DataFrame) -> None:
    _only(paper, "Fig. 2b: speeds fluctuate only with a strong Allee effect", summary, summary[_RATE] < 1)
    _only(paper, "Fig. 2b: speeds fluctuate only where crowding sends more away", summary, summary["steepness"] > 0)
    _largest(paper, "Fig. 2b", 7.5, summary)


def _claim_distance(paper: Paper, summary: pd.DataFrame) -> None:
    _only(paper, "Fig. 2c: speeds fluctuate only with a strong Allee effect", summary, summary[_RATE] <= 1)
    _largest(paper, "Fig. 2c, where crowding lengthens moves", 1, summary[summary["steepness"] > 0])
    _largest(paper, "Fig. 2c, where crowding shortens moves", 0.09, summary[summary["steepness"] < 0])


def other_kernels(paper: Paper) -> None:
    """The paper gives no values for these kernels, so a few points either side of its growth rate of 2 are tried."""
    for name, kernel in _OTHER_KERNELS.items():
        summary = _swept(paper, GROWTH, {_RATE: [1.8, 2.7], _THRESHOLD: [0.3, 0.4, 0.5]}, {"dispersal.kernel": kernel})
        claim = f"With a {name} kernel too, speeds fluctuate only at growth rates above 2"
        _only(paper, claim, summary, summary[_RATE] > 2)


def midpoints(paper: Paper) -> None:
    figure, axes = style.panels(2, 3, sharey="row", sharex=True)
    rates = {0.0: "strong Allee effect", 1.5: "weak Allee effect", 5.0: "no Allee effect"}
    for row, (name, (title, response)) in zip((axes[:3], axes[3:]), RESPONSES.items(), strict=True):
        key = f"{response}.midpoint"
        steepness = evenly(-100, 100, 41) if paper.full else _STEEP
        summary = _swept(paper, name, {_RATE: list(rates), key: [0.1, 0.7, 0.9], f"{response}.steepness": steepness})
        for panel, (rate, strength) in zip(row, rates.items(), strict=True):
            _draw_amplitudes(panel, summary[summary[_RATE] == rate], key, "midpoint", f"{title}, {strength}")
        allowed = (summary[_RATE] < 1) & (summary[key] > 0.2)
        claim = f"Fig. S7: the {title} fluctuates only with a strong Allee effect and a midpoint above the threshold"
        _only(paper, claim, summary, allowed)
    style.add_legend(figure)
    paper.figure("s7", figure, "Fig. S7. Amplitudes at growth rates 0, 1.5 and 5 below the threshold, which is 0.2.")


def cues(paper: Paper) -> None:
    figure, axes = style.panels(1, 2)
    key = "dispersal.adult_weight"
    for panel, (name, (title, response)) in zip(axes, RESPONSES.items(), strict=True):
        steepness = evenly(-100, 100, 41) if paper.full else _STEEP
        summary = _swept(paper, name, {key: [0, 0.5, 1], f"{response}.steepness": steepness})
        _draw_amplitudes(panel, summary, key, "adults' weight", title)
        claim = f"Earlier version: the {title} fluctuates only if adults are part of the cue"
        _only(paper, claim, summary, summary[key] > 0)
    style.add_legend(figure)
    paper.figure("cues", figure, "The earlier version's comparison of cues: offspring (weight 0), both, or adults (1).")


def _draw_amplitudes(axes: Axes, summary: pd.DataFrame, key: str, name: str, title: str) -> None:
    for (value, rows), marker in zip(summary.groupby(key), "so^", strict=True):
        axes.plot(rows["steepness"], rows["amplitude"], marker=marker, mfc="none", lw=0.7, label=f"{name} {value:g}")
    axes.axhline(FLUCTUATING, color=style.GREY, linestyle=":", label="fluctuates above")
    axes.set(xlabel="steepness (per density)", ylabel="amplitude (distance units)")
    axes.set_title(title, fontsize="medium")
