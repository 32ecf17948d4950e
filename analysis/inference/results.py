"""What a fit found, as tables."""

from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd

from abm.scenario import Scenario
from abm.scenario.setting import Prior
from analysis.designs.treatments import TreatmentSettings, treatments_with
from analysis.inference.diagnosis import vagueness
from analysis.inference.ensemble import Ensemble
from analysis.inference.unknowns import Particles, Unknown, values_of


@dataclass(frozen=True)
class FittedModels:
    """What `fit` found. Each DataFrame is as in the file of its name, and is None where it does not apply.

    `fitted` holds the scenarios at their medians, and `best` names the one to report. `findings` say in words what
    the data show, and `assumptions` what was taken for granted. `observed` has the mean `front` to set beside the
    forecast, and `priors` are by scenario and column of `posterior`. The `ensemble` holds draws of all the models.
    """

    posterior: pd.DataFrame
    estimates: pd.DataFrame
    models: pd.DataFrame
    fitted: dict[str, Scenario]
    validation: pd.DataFrame | None
    warnings: list[str]
    seed: int
    best: str = ""
    differences: pd.DataFrame | None = None
    predictions: pd.DataFrame | None = None
    forecast: pd.DataFrame | None = None
    findings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    observed: pd.DataFrame | None = None
    priors: dict[str, dict[str, Prior]] = field(default_factory=dict)
    mechanisms: pd.DataFrame | None = None
    verdicts: pd.DataFrame | None = None
    misses: pd.DataFrame | None = None
    tables: pd.DataFrame | None = None
    assays: pd.DataFrame | None = None
    ensemble: Ensemble | None = None

    def with_listed_ensemble(self) -> Self:
        """Where the models that are listed are all that there are."""
        return replace(self, ensemble=Ensemble.of_listed(self.fitted, self.best, self.posterior, self.models))


@dataclass(frozen=True)
class Posterior:
    """One scenario's."""

    name: str
    scenario: Scenario
    unknowns: list[Unknown]
    particles: Particles

    @property
    def draws(self) -> pd.DataFrame:
        values = values_of(self.unknowns, self.particles.quantiles)
        return pd.DataFrame({"scenario": self.name, "weight": self.particles.weights, **values})

    @property
    def estimates(self) -> pd.DataFrame:
        quantiles = self.particles.interval()
        intervals = values_of(self.unknowns, quantiles)
        rows = [
            (self.name, one.key, one.treatment or "", *intervals[one.label], not vagueness(one, low, high))
            for one, (_, low, high) in zip(self.unknowns, quantiles.T, strict=True)
        ]
        return pd.DataFrame(rows, columns=["scenario", "key", "treatment", "median", "low", "high", "identified"])

    @property
    def differences(self) -> list[tuple[Any, ...]]:
        """The second treatment's value less the first's, for each key that varies."""
        draws, rows = self.draws, []
        for first, second in combinations(self.unknowns, 2):
            if first.key == second.key:
                gaps = (draws[second.label] - draws[first.label]).to_numpy()
                interval = Particles(gaps[:, None], self.particles.weights).interval()[:, 0]
                rows.append((self.name, first.key, first.treatment, second.treatment, *interval))
        return rows

    def fitted(self, treatments: TreatmentSettings | None = None) -> Scenario:
        """At the medians, with each treatment's own values and settings. A key that varies is shared at its mean."""
        shared, own = {}, treatments_with(self.scenario, treatments)
        for key, rows in self.estimates.groupby("key", sort=False):
            shared[key] = float(f"{rows['median'].mean():.6g}")
            for row in rows[rows["treatment"] != ""].itertuples():
                own.setdefault(row.treatment, {})[key] = float(f"{row.median:.6g}")
        source = self.scenario.description or "a scenario."
        described = (
            {"description": f"Posterior medians of {', '.join(shared)}. Fitted from: {source}"} if shared else {}
        )
        return self.scenario.with_settings({**shared, **described, "treatments": own, "prior": {}})


def fit_of(
    posteriors: list[Posterior], models: dict[str, Any], treatments: TreatmentSettings | None, **rest: Any
) -> FittedModels:
    """`models` holds the columns of models.csv. Those with no values are left out."""
    estimates = pd.concat([one.estimates for one in posteriors], ignore_index=True)
    columns = ["scenario", "key", "first", "second", "difference", "difference_low", "difference_high"]
    differences = pd.DataFrame([row for one in posteriors for row in one.differences], columns=columns)
    table = pd.DataFrame({"scenario": [one.name for one in posteriors], **models})
    if "loglik" in table:
        table["aic"] = 2 * np.array([len(one.unknowns) for one in posteriors]) - 2 * table["loglik"]
    return FittedModels(
        posterior=pd.concat([one.draws for one in posteriors], ignore_index=True),
        estimates=estimates if (estimates["treatment"] != "").any() else estimates.drop(columns="treatment"),
        models=table.dropna(axis=1, how="all"),
        fitted={one.name: one.fitted(treatments) for one in posteriors},
        differences=differences if len(differences) else None,
        priors={one.name: {unknown.label: unknown.prior for unknown in one.unknowns} for one in posteriors},
        validation=rest.pop("validation", None),
        **rest,
    )
