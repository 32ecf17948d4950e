"""The scenarios and the sweeps that several of the figures share."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from abm import Scenario
from analysis import front_regimes
from experiments import load
from experiments.papers.frame import Paper

PROPENSITY, RATE = "dispersal.propensity", "growth.rate"
SAME_SPEED = 1e-5  # The paper takes speeds that are this close to be equal.


def steps(first: float, last: float, step: float) -> dict[str, float]:
    return {"from": first, "to": last, "step": step}


def piecewise(rate: float, threshold: float, propensity: Any = 0.2, **settings: Any) -> Scenario:
    """The paper's main model, its Eqs. 4 and 5."""
    return load("locking", {RATE: rate, "growth.threshold": threshold, PROPENSITY: propensity} | settings)


def pulled_speed(rate: float, propensity: float) -> float:
    """The paper's Eq. 8, written out so that no claim about it rests on the library's own linear theory."""
    best = minimize_scalar(lambda k: np.log(rate * (1 + propensity * (np.cosh(k) - 1))) / k, bounds=(1e-3, 50))
    return float(best.fun)


def regimes(paper: Paper, scenario: Scenario, sweep: dict[str, Any], generations: int = 8192) -> pd.DataFrame:
    settings = {"generations": max(generations, 65536) if paper.full else generations, "sweep": sweep}
    return front_regimes(scenario.with_settings(settings), workers=paper.workers, progress=paper.progress)


def widest_plateau(table: pd.DataFrame, key: str = PROPENSITY) -> float:
    """The longest range of a key over which a table of regimes is locked at one speed."""
    locked = table[table["regime"] == "locked"].groupby(["p", "q"])[key]
    return float((locked.max() - locked.min()).max()) if len(locked) else 0.0
