"""Single invasions: Figs. 1, 3 and S3."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from analysis import Invasion, follow, plots
from analysis.meanfield import late_advances, linear_spread
from analysis.plots import style
from experiments import load
from experiments.papers.frame import Paper
from experiments.papers.sullivan.yardstick import DISTANCE, FLUCTUATING, GROWTH, PROPENSITY, amplitude_of

_STEEPNESS = "dispersal.kernel.variance.steepness"
_SIX: dict[str, tuple[str, dict[str, Any]]] = {
    "a: compensation": (GROWTH, {"growth.rate": 0.9, "growth.threshold": 0}),
    "b: overcompensation": (GROWTH, {"growth.threshold": 0}),
    "c: with an Allee threshold": (GROWTH, {}),
    "d: crowding sends more away": (PROPENSITY, {}),
    "e: crowding shortens moves": (DISTANCE, {_STEEPNESS: -50}),
    "f: crowding lengthens moves": (DISTANCE, {}),
}
_PUSHES: dict[str, tuple[str, dict[str, Any]]] = {
    "overcompensation": (GROWTH, {"growth.rate": 2.2}),
    "propensity": (PROPENSITY, {"dispersal.propensity.midpoint": 0.6, "dispersal.propensity.steepness": math.inf}),
    "distance, rising": (DISTANCE, {_STEEPNESS: math.inf}),
    "distance, falling": (DISTANCE, {_STEEPNESS: -math.inf}),
}


def six_invasions(paper: Paper) -> None:
    figure, axes = style.panels(6, 2, size=(11, 13))
    runs = {title[0]: follow(load(*model)) for title, model in _SIX.items()}
    for title, run, left, right in zip(_SIX, runs.values(), axes[::2], axes[1::2], strict=True):
        plots.draw_profiles(left, run.scenario, run.profiles[:41:8])
        plots.draw_advances(right, run.scenario, run.path[:61])
        left.set_title(title, loc="left")
    paper.figure("1", figure, "Fig. 1. Six invasions: their profiles through time, and each generation's advance.")

    speed = {panel: run.speed for panel, run in runs.items()}
    amplitude = {panel: amplitude_of(run.path) for panel, run in runs.items()}
    for panel, growth in (("a", "compensating"), ("b", "overcompensating")):
        claim = f"Fig. 1{panel}: without an Allee effect, {growth} growth"
        paper.claim(f"{claim} spreads steadily", "amplitude < 0.04", amplitude[panel], amplitude[panel] < FLUCTUATING)
        linear = linear_spread(runs[panel].scenario).speed
        paper.near(f"{claim} is pulled, at the linear speed", linear, speed[panel], 0.01 * linear)
    claim = "Fig. 1c: overcompensation with an Allee threshold makes the speed fluctuate"
    paper.claim(claim, "amplitude > 0.04", amplitude["c"], amplitude["c"] > FLUCTUATING)
    advances = late_advances(runs["d"].path)
    paper.claim(
        "Fig. 1d: the front alternates steps forward with smaller steps back",
        "signs alternate, and the mean is above 0",
        f"{advances.max():.3f} and {advances.min():.3f}",
        (advances[1:] * advances[:-1] < 0).all() and advances.mean() > 0,
    )
    for panel, way in (("e", "shortens"), ("f", "lengthens")):
        claim = f"Fig. 1{panel}: the speed fluctuates where crowding {way} moves"
        paper.claim(claim, "amplitude > 0.04", amplitude[panel], amplitude[panel] > FLUCTUATING)


def pushes(paper: Paper) -> None:
    runs = {title: follow(load(*model)) for title, model in _PUSHES.items()}
    run = runs["overcompensation"]
    figure, axes = style.panels(2, 2)
    for panel, census in zip(axes, range(-3, 0), strict=False):
        _draw_push(panel, run, census)
    plots.draw_advances(axes[3], run.scenario, run.path, last=12)
    style.add_legend(figure)
    paper.figure("3", figure, "Fig. 3. Overcompensation changes the size of the push from one generation to the next.")

    figure, axes = style.panels(6, 4, size=(12, 13))
    for column, (title, run) in enumerate(runs.items()):
        for panel, census in zip(axes[column::4], range(-5, 0), strict=False):
            _draw_push(panel, run, census)
        plots.draw_advances(axes[20 + column], run.scenario, run.path, last=12)
        axes[column].set_title(f"{title}\n{axes[column].get_title()}", fontsize="medium")
    style.add_legend(figure)
    paper.figure("s3", figure, "Fig. S3. Five generations at the front of four fluctuating invasions.")


def _draw_push(axes: Axes, run: Invasion, census: int) -> None:
    """Adults and their offspring near the front."""
    scenario, profile, path = run.scenario, run.profiles[census], run.path
    x = np.linspace(path[-1] - 8, path[-1] + 1, 900)
    adults = np.interp(x, profile.x, profile.density[:, 0], right=0)
    axes.plot(x, adults, color=style.BLACK, label="adults")
    axes.plot(x, [scenario.offspring(density) for density in adults], color=style.BLUE, label="offspring")
    axes.plot(path[profile.generation], scenario.front.threshold, "o", color=style.VERMILION, label="front")
    # Dispersal follows the adults in both models, so the lesser propensity or variance marks those that stay near.
    mobility = np.array([scenario.propensity(density) * scenario.kernel_width(density) for density in adults])
    barren = adults < (scenario.growth.threshold or 0)
    for where, shade, label in ((barren, "0.9", "no offspring"), (~barren & (mobility < 0.1), "0.65", "stay near")):
        if where.any():
            axes.fill_between(x, 0, 1, where, color=shade, lw=0, transform=axes.get_xaxis_transform(), label=label)
    axes.set(xlabel=style.place_label(scenario), ylabel="density", xlim=(x[0], x[-1]))
    axes.set_title(f"generation {profile.generation}", fontsize="medium")
