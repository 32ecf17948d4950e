"""The delay equation: Figs. S4 to S6."""

import numpy as np

from analysis import follow, plots
from analysis.plots import style
from experiments import load
from experiments.papers.frame import Paper

# Each figure's scenario, whether its speed fluctuates, and what sets it apart.
_FIGURES = {
    "S4": ("delay-fluctuating", True, "with an Allee effect and cycles behind the front"),
    "S5": ("delay-steady", False, "with an Allee effect and no cycles"),
    "S6": ("delay-pulled", False, "with cycles and no Allee effect"),
}


def delayed_recruitment(paper: Paper) -> None:
    for number, (name, fluctuates, words) in _FIGURES.items():
        scenario = load(name)
        invasion = follow(scenario)
        # One patch, out of which nobody can move.
        alone = load(name, {"engine": "ode", "landscape.patches": 1, "generations": max(scenario.generations, 120)})
        censuses = follow(alone).profiles
        path, local = invasion.path, [census.density.max() for census in censuses]

        figure, axes = style.panels(2, 3)
        axes[0].plot([census.generation for census in censuses], local, linewidth=1)
        axes[0].set(xlabel=style.time_label(scenario), ylabel="density", title="a: without movement")
        densities = np.linspace(0, 20, 1001)[1:]
        recruitment = np.array([scenario.offspring(density) / density for density in densities])
        shown = recruitment > 1e-3
        axes[1].plot(densities[shown], recruitment[shown], label="recruitment")
        axes[1].axhline(scenario.growth.death or 0, color=style.VERMILION, linestyle="--", label="death")
        axes[1].set(xlabel="density", ylabel="rate per head (per unit of time)", title="b: without delay")
        if scenario.growth.exponent != 1:
            axes[1].set_yscale("log")
        axes[1].legend(frameon=False)
        plots.draw_profiles(axes[2], scenario, invasion.profiles[:: len(invasion.profiles) // 5])
        axes[2].set_title("c: the wave")
        axes[3].plot(path)
        axes[3].set(xlabel=style.time_label(scenario), ylabel="front (distance units)", title="d: the front")
        plots.draw_advances(axes[4], scenario, path, last=len(path) - 1 - round(scenario.growth.delay or 0))
        axes[4].set_title("e: its speed")
        axes[5].remove()
        paper.figure(number.lower(), figure, f"Fig. {number}. The delay equation {words}.")

        # The range over the whole measured stretch, since a cycle can be longer than an amplitude's 20 steps.
        swing = float(np.ptp(np.diff(path[scenario.front.burn_in :])) / invasion.speed)
        claim = f"Fig. {number}: {words}, the speed {'fluctuates' if fluctuates else 'is steady'}"
        paper.claim(claim, f"range / mean {'>' if fluctuates else '<'} 0.1", swing, (swing > 0.1) == fluctuates)
