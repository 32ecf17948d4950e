"""Fig. 1: space and time, each continuous or discrete."""

from typing import Any

import numpy as np

from abm import Scenario
from analysis import follow
from analysis.fronts import plateau_width
from analysis.plots import style
from experiments.papers.frame import Paper
from experiments.papers.wang.common import PROPENSITY

START = {"landscape": {"capacity": 1}, "start": {"kind": "step"}, "front": {"threshold": 0.5}}


def _model(engine: str, growth: dict[str, Any], migration: list[float], generations: int) -> Scenario:
    """The paper's m is twice the diffusion coefficient, half the kernel's variance, or the propensity."""
    key, factor = {"ide": ("dispersal.kernel.variance", 2), "meanfield": (PROPENSITY, 1)}.get(
        engine, ("diffusion.coefficient", 0.5)
    )
    settings = {"engine": engine, "growth": growth, "generations": generations, "front.burn_in": generations // 2}
    settings |= {"sweep": {key: [factor * m for m in migration]}}
    if engine == "ide":
        settings["dispersal.kernel.kind"] = "laplace"
    if engine == "meanfield":
        settings["order"] = "disperse-first"
    if engine in ("ode", "meanfield"):
        settings["front.measure"] = "biomass"
    return Scenario.from_dict(START, settings | ({"landscape.capacity": None} if "maximum" in growth else {}))


def _cubic(rate: float, threshold: float) -> dict[str, Any]:
    return {"kind": "cubic-relative", "rate": rate, "threshold": threshold}


def _step(rate: float, threshold: float) -> dict[str, Any]:
    return {"kind": "piecewise", "rate": rate, "threshold": threshold}


def offset(half: float, threshold: float) -> dict[str, Any]:
    return {"kind": "beverton-holt-offset", "maximum": 4.1, "half": half, "threshold": threshold}


# For each class: its engine, the growth and migration of its picture, and growth with and without an Allee effect.
CLASSES = {
    "continuous space and time": ("pde", _cubic(1, 0.25), 3, _cubic(4, 0.4), _cubic(0.25, -1.2)),
    "continuous space, generations": ("ide", _step(0.2, 0.3), 0.0204, _step(0.5, 0.3), _step(3.3, 0.3)),
    "patches, continuous time": ("ode", _cubic(1, 0.25), 2, _cubic(1.1, 0.25), _cubic(1.1, -1.1)),
    "patches and generations": ("meanfield", _step(0.7, 0.15), 0.25, offset(0.3, 0.2), offset(1, 0)),
}


def four_classes(paper: Paper) -> None:
    figure, axes = style.panels(2, 4, size=(13, 6.4))
    strong: dict[str, tuple[Any, Any]] = {}
    for (name, (engine, growth, m, *maps)), above, below in zip(CLASSES.items(), axes[:4], axes[4:], strict=True):
        pictured = _model(engine, growth, [m], 20)
        profiles = follow(pictured.at(pictured.points[0])).profiles
        for profile, colour in zip(profiles[::4], style.colours(6, ordered=True), strict=True):
            drawn = "default" if engine in ("pde", "ide") else "steps-mid"
            above.plot(profile.x, profile.density[:, 0], color=colour, drawstyle=drawn, lw=1.2)
        reach = profiles[-1].x[profiles[-1].density[:, 0] > 0.01].max()
        above.set(title=name, xlim=(-0.3 * reach, 1.1 * reach), xlabel="place (distance units)", ylabel="density")
        points = 250 if engine == "meanfield" else 50 if paper.full else 10
        migration = np.linspace(0, 0.5, points + 1)[1:] if engine == "meanfield" else np.geomspace(0.01, 0.5, points)
        for label, growth in zip(("strong Allee effect", "none"), maps, strict=True):
            scenario = _model(engine, growth, migration.tolist(), 4000 if engine == "meanfield" else 100)
            speeds = paper.run(scenario).summary["speed"].to_numpy()
            strong.setdefault(engine, (migration, speeds))
            below.plot(migration, speeds, label=label)
        below.set(xlabel="migration m", ylabel="speed (distance per unit of time)")
    axes[4].legend(frameon=False)
    paper.figure("1", figure, "Fig. 1. Above: profiles at every fourth unit of time. Below: speed against migration.")
    for engine, time in (("pde", "continuous time"), ("ide", "generations")):
        migration, speeds = strong[engine]
        exponent = np.polyfit(np.log(migration), np.log(speeds), 1)[0]
        paper.near(f"Fig. 1: in continuous space with {time}, speed goes as this power of m", 0.5, exponent, 0.01)
    migration, speeds = strong["ode"]
    pinned = int((np.abs(speeds) < 1e-4).sum())
    holds = 0 < pinned < len(speeds) and (np.diff(speeds[pinned:]) > 1e-3).all()
    measured = f"the {pinned} lowest of {len(speeds)} values pinned"
    paper.claim(
        "Fig. 1: patches in continuous time pin a front, and never lock it", "pinned, then rising", measured, holds
    )
    width = plateau_width(*strong["meanfield"], speed=0.5)
    paper.claim(
        "Fig. 1: with patches and generations, speed 1/2 holds over a range of m", "> 0.02", width, width > 0.02
    )
