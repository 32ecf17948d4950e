"""One Poisson mixed model with random slopes in time, fitted by mixedlm with the Laplace approximation."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from abm.arrays import Floats

_NIL = 1e-3  # a random slope's standard deviation over the whole experiment, on the log scale


@dataclass(frozen=True)
class MixedModel:
    """`coefficients` has `term`, `estimate`, `se`, `z` and `p`. `variances` are those of the random slopes.

    `dispersion` is Pearson's χ² over the residual degrees of freedom, and is near 1 for Poisson counts.
    """

    formula: str
    loglik: float
    aic: float
    coefficients: pd.DataFrame
    variances: dict[str, float]
    dispersion: float
    converged: bool

    @property
    def singular(self) -> bool:
        return 0.0 in self.variances.values()

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "coefficients": self.coefficients.to_dict("records"), "singular": self.singular}


def fit_mixed(rows: pd.DataFrame, response: str, groups: list[str], contrasts: list[str]) -> MixedModel:
    """log E[response] = a + (b + a slope for each treatment in `contrasts` + one for each of `groups`) × generation."""
    from mixedlm import families, glmer, glmerControl

    span = float(rows["generation"].max())  # Time runs to 1, so the optimizer works alike in any unit.
    time = rows["generation"] / span
    slopes = {f"slope{place}": time * (rows["treatment"] == name) for place, name in enumerate(contrasts)}
    frame = rows[[response, *groups]].assign(generation=time, **slopes)
    random = [f"(0 + generation | {group})" for group in groups]
    formula = f"{response} ~ {' + '.join(['generation', *slopes, *random])}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Singular and unconverged fits are reported in the result.
        for optimizer in ("L-BFGS-B", "COBYQA"):
            model = glmer(formula, frame, family=families.Poisson(), control=glmerControl(optimizer=optimizer))
            covariance, at_maximum = _covariance(model)
            if converged := bool(model.converged and at_maximum):
                break
    units = np.r_[1.0, np.full(1 + len(slopes), span)]
    estimate, error = model.beta / units, np.sqrt(np.diag(covariance)) / units
    coefficients = pd.DataFrame(
        {
            "term": ["(Intercept)", "generation", *(f"generation:treatment{name}" for name in contrasts)],
            "estimate": estimate,
            "se": error,
            "z": estimate / error,
            "p": 2 * ndtr(-np.abs(estimate / error)),
        }
    )
    spreads = model.VarCorr().as_dict()
    variances = {group: float(spreads[group]["generation"]) for group in groups}
    parameters, loglik = len(estimate) + len(groups), float(model.logLik().value)
    return MixedModel(
        formula=f"{response} ~ {' + '.join(['generation', *['generation:treatment'] * bool(contrasts), *random])}",
        loglik=loglik,
        aic=2 * parameters - 2 * loglik,
        coefficients=coefficients,
        variances={group: value / span**2 if value > _NIL**2 else 0.0 for group, value in variances.items()},
        dispersion=float(np.square(model.residuals("pearson")).sum() / (len(rows) - parameters)),
        converged=converged,
    )


def _covariance(model: Any) -> tuple[Floats, bool]:
    """The coefficients' covariance, and whether the fit is at a maximum of the likelihood.

    mixedlm's own covariance treats the variances as known. Like lme4, we invert the curvature of the likelihood
    in the variances and coefficients together. A variance of nil drops out, as the likelihood is even in it.
    """
    from statsmodels.tools.numdiff import approx_fprime, approx_hess3

    deviance, estimate, spreads = model.as_function("deviance"), np.r_[model.theta, model.beta], len(model.theta)
    free = np.r_[model.theta > _NIL, np.ones(len(model.beta), dtype=bool)]

    def loss(values: Floats) -> float:
        point = estimate.copy()
        point[free] = values
        point[:spreads] = np.abs(point[:spreads])
        return float(deviance(point)) / 2

    curvature = approx_hess3(estimate[free], loss, epsilon=1e-3)
    if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature).min() <= 0:
        return np.asarray(model.vcov()), False
    slope, covariance = approx_fprime(estimate[free], loss, epsilon=1e-4, centered=True), np.linalg.inv(curvature)
    left_to_gain = slope @ covariance @ slope / 2
    return covariance[-len(model.beta) :, -len(model.beta) :], bool(left_to_gain < 1e-4)
