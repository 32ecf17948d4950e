"""How front diffusion falls with population size: Df ∝ size^exponent."""

import numpy as np
import pandas as pd
from scipy import special

SIZE_KEYS = ("landscape.capacity", "landscape.scale")
_COLUMNS = ["exponent", "exponent_low", "exponent_high", "prefactor", "points", "note"]


def swept_keys(table: pd.DataFrame) -> list[str]:
    """The columns that name a row of `front_diffusion`."""
    return list(table.columns[: table.columns.get_loc("diffusion")])


def population_size(table: pd.DataFrame) -> pd.Series:
    """Capacity times scale, as far as they are swept."""
    return table[[key for key in SIZE_KEYS if key in table]].astype(float).prod(axis=1)


def diffusion_exponent(table: pd.DataFrame) -> pd.DataFrame:
    """The exponent with its 95% interval, from a table of `front_diffusion` over capacity or scale.

    There is a row for each combination of the other swept keys, and none if neither is swept.
    """
    others = [key for key in swept_keys(table) if key not in SIZE_KEYS]
    if not set(SIZE_KEYS) & set(table):
        return pd.DataFrame(columns=[*others, *_COLUMNS])
    groups = table.groupby(others, sort=False) if others else [((), table)]
    rows = [dict(zip(others, values, strict=True)) | _fit(group) for values, group in groups]
    return pd.DataFrame(rows, columns=[*others, *_COLUMNS])


def _fit(table: pd.DataFrame) -> dict[str, object]:
    """Weighted least squares of ln Df on ln size. Scatter beyond the points' own errors widens the interval."""
    usable = table[table["diffusion_low"] > 0]
    size = np.log(population_size(usable).to_numpy())
    notes = ["Sizes at which Df is nil or unknown are left out."] * (len(usable) < len(table))
    if len(np.unique(size)) < 3:
        return {"points": len(usable), "note": "It takes three sizes with a Df above zero."}
    errors = np.log(usable["diffusion_high"] / usable["diffusion_low"]).to_numpy() / (2 * special.ndtri(0.975))
    logs = np.log(usable["diffusion"].to_numpy())
    line, covariance = np.polyfit(size, logs, 1, w=1 / errors, cov="unscaled")
    misfit, freedom = float((((logs - np.polyval(line, size)) / errors) ** 2).sum()), len(size) - 2
    reach = special.ndtri(0.975) * np.sqrt(max(misfit / freedom, 1))
    if special.chdtrc(freedom, misfit) < 0.01:
        reach = special.stdtrit(freedom, 0.975) * np.sqrt(misfit / freedom)
        notes.append("The points depart from one power law, so this is a mean slope over these sizes.")
    reach *= np.sqrt(covariance[0, 0])
    values = line[0], line[0] - reach, line[0] + reach, np.exp(line[1]), len(size), " ".join(notes)
    return dict(zip(_COLUMNS, values, strict=True))
