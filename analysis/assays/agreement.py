"""Whether one table tells another story than the rest: a conflict p-value, by node splitting (Presanis et al. 2013).

Near a fit, each table's summaries are linear in the model's effects. So what the other tables say of those is normal,
and so is what they expect of this one. It is tested only where they know more than the priors do.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.special import chdtrc

from abm.arrays import Floats, Ints

_WIDER = 2.0  # The priors are taken as so much wider, since a clash with them is no clash between tables.


class Agreement(NamedTuple):
    """`pulls` are the standard errors by which this table would move each effect, if it had its own. With no
    `overlap`, no other table measures what it does."""

    p: float
    pulls: Floats
    overlap: bool


def agreements(gaps: Floats, slopes: Floats, covariance: Floats, tables: Ints, prior: Floats) -> list[Agreement]:
    """Each table's. The lab's summaries are `gaps` + `slopes[summary, effect]` · effects, with this `covariance`, where
    the effects are centred on their priors and have the covariance `prior`. `tables` numbers each summary's."""
    spreads, axes = np.linalg.eigh(prior)
    root, parts = _WIDER * axes * np.sqrt(spreads.clip(0)), []
    for own in (tables == table for table in np.unique(tables)):
        whitening = np.linalg.inv(np.linalg.cholesky(covariance[np.ix_(own, own)]))
        parts.append((whitening @ gaps[own], whitening @ slopes[own]))
    return [_against(one, [other for other in parts if other is not one], root) for one in parts]


def _against(own: tuple[Floats, Floats], others: list[tuple[Floats, Floats]], root: Floats) -> Agreement:
    precision, pull = np.eye(len(root)), np.zeros(len(root))
    for values, slopes in others:
        precision, pull = precision + (slopes @ root).T @ (slopes @ root), pull + values @ slopes @ root
    (values, slopes), noise = own, np.eye(len(own[0]))
    felt, unsure = slopes @ root, np.linalg.inv(precision)
    shares, axes = linalg.eigh(noise + felt @ unsure @ felt.T, noise + felt @ felt.T)
    axes = axes[:, shares < 0.5] / np.sqrt(shares[shares < 0.5])
    misses, leverage = (values - felt @ unsure @ pull) @ axes, slopes.T @ axes
    pulls = leverage @ misses / (np.linalg.norm(leverage, axis=1) + 1e-12)
    return Agreement(float(chdtrc(max(len(misses), 1), misses @ misses)), pulls, bool(len(misses)))
