"""The solver against the plainest scheme: a dense matrix on very fine cells, which shares no code with it."""

import numpy as np
import pytest
from scipy import stats

from abm.scenario import Scenario
from abm.scenario.start import end_patches, start_density
from analysis.engines import simulate

BASE = {
    "engine": "ide",
    "generations": 5,
    "landscape": {"capacity": 2, "patches": 7, "spacing": 0.5},
    "start": {"kind": "release", "density": 3},
    "growth": {"kind": "beverton-holt", "rate": 3, "threshold": 0.1},
    "dispersal": {"propensity": 0.7, "mortality": 0.1, "kernel": {"kind": "laplace", "variance": 0.1}},
}
STEEP = {"kind": "logistic", "low": 0.1, "high": 0.9, "midpoint": 1.1, "steepness": np.inf}
WIDENING = {"kind": "logistic", "low": 0.03, "high": 0.4, "midpoint": 1, "steepness": 6}
NORMAL = {"dispersal.kernel": {"kind": "normal", "variance": 0.1}}
CAUCHY = {"dispersal.kernel": {"kind": "cauchy", "scale": 0.15}}
ABSORBING = {"landscape.boundary": "absorbing"}
SOURCE = {"start": {"kind": "source"}}
TYPES = {"types": {"propensities": [0.2, 0.6, 1], "shares": [3, 2, 1], "mutation": 0.1}}


def schedule(of, *values):
    return {f"factor.{of}": {"of": of, "kind": "schedule", "values": values, "repeat": True}}


def humped(n, capacity, boost):
    return boost * n / (1 + (n / capacity) ** 3) if n > 0.15 else 0.5 * n


CASES = {
    "plain": {},
    "absorbing": ABSORBING,
    "even": {"landscape.patches": 6},
    "even absorbing normal": {"landscape.patches": 6, **ABSORBING, **NORMAL},
    "edge": {"start.at": "edge"},
    "edge absorbing": {"start.at": "edge", **ABSORBING},
    "source": SOURCE,
    "source absorbing types": {**SOURCE, **ABSORBING, **TYPES},
    "block": {"start": {"kind": "block", "density": 0.5, "half_width": 0.375}},
    "gaussian": {"start": {"kind": "gaussian", "mass": 1}},
    "kernel wider than the landscape": {"dispersal.kernel.variance": 30},
    "normal": NORMAL,
    "cauchy": CAUCHY,
    "cauchy absorbing": {**CAUCHY, **ABSORBING},
    "cauchy source absorbing": {**CAUCHY, **SOURCE, **ABSORBING},
    "cauchy even types": {**CAUCHY, "landscape.patches": 6, **TYPES},
    "disperse first": {"order": "disperse-first", "dispersal.propensity": STEEP, **TYPES},
    "competition": {"growth": {"kind": "allee-ramp", "rate": 2, "threshold": 0.3}, "competition.kind": "binomial"},
    "binomial cap": {"growth": {"kind": "linear", "rate": 2, "noise": "binomial"}},
    "adult cue": {"dispersal.propensity": STEEP, "dispersal.adult_weight": 0.6},
    "uniform types": {**TYPES, "types.inheritance": "uniform", "dispersal.mortality": [0, 0.2, 0.5]},
    "variance": {"dispersal.kernel.variance": WIDENING, **TYPES},
    "variance jumps": {"dispersal.kernel.variance": {**WIDENING, "steepness": -np.inf}, "dispersal.adult_weight": 1},
    "normal variance": {**NORMAL, "dispersal.kernel.variance": {"kind": "saturating", "half": 6}},
    "variance vanishes": {"dispersal.kernel.variance": {**WIDENING, "low": 0, "steepness": -np.inf}, **TYPES},
    "own map": {"growth": {"kind": "custom", "function": humped, "parameters": {"boost": 2.5}}},
    "given": {"start": {"kind": "given", "densities": [1, 0, 3]}},
    "given at the edge": {"start": {"kind": "given", "densities": [2, 2, 0, 1, 0, 0, 1], "at": "edge"}, **TYPES},
    "given, not from the origin": {"start": {"kind": "given", "densities": [0, 3], "at": "edge"}, **CAUCHY},
    "mates": {"sexes": {"female_share": 0.7, "mate_half": 2}, "landscape.scale": 20},
    "harvest and detection": {"protocol.harvest": 0.4, "census.detection": 0.3, **SOURCE},
    "births and survival": {**schedule("births", 2, 0.5), **schedule("survival", 3, 0.5, 0.8), **TYPES},
    "capacity": {**schedule("capacity", 0.5, 2, 0.7), "competition.kind": "binomial", "growth.noise": "binomial"},
    "no capacity": {**schedule("capacity", 1, 0, 2), **SOURCE},
    "moves": {**schedule("propensity", 0.3, 4), **schedule("kernel", 0.5, 3, 0), "order": "disperse-first"},
}


def on_cells(scenario, per_patch=120):
    """Cell centres, and `density[cell, type]` at the last census."""
    (first, last), spacing, dispersal = end_patches(scenario), scenario.landscape.spacing, scenario.dispersal
    edges = np.linspace(first - 0.5, last + 0.5, (last - first + 1) * per_patch + 1) * spacing
    x, cells = (edges[1:] + edges[:-1]) / 2, len(edges) - 1
    reflecting, shares = scenario.landscape.boundary == "reflecting", np.array(scenario.type_shares)
    wraps = {"cauchy": 400, "laplace": 6, "normal": 2}[dispersal.kernel.kind]
    offsets = (np.arange(-2 * cells * wraps, 2 * cells * wraps + 1) - 0.5) * (x[1] - x[0])
    to, origin = np.ogrid[:cells, :cells]

    def chances(width):
        law, scale = {
            "laplace": (stats.laplace, np.sqrt(width / 2)),
            "normal": (stats.norm, np.sqrt(width)),
            "cauchy": (stats.cauchy, width),
        }[dispersal.kernel.kind]
        each = np.diff(law.cdf(offsets / max(scale, 1e-9))).reshape(-1, 2 * cells)
        return each.sum(axis=0) if reflecting else np.append(each[wraps, :cells], each[wraps - 1, cells:])

    def factor(of):
        values = scenario.factor[of].values if scenario.factors_of(of) else (1,)
        return values[generation % len(values)]

    def grow(density):
        total, capacity = density.sum(axis=1, keepdims=True), scenario.capacity * factor("capacity")
        if not capacity:
            return 0 * density
        young = np.vectorize(scenario.growth.formula(capacity), otypes=[float])(total) * factor("births")
        if scenario.sexes:
            males = (1 - scenario.sexes.female_share) * total * scenario.landscape.scale
            young *= males / (males + scenario.sexes.mate_half)
        young = np.minimum(young, capacity) if scenario.growth.noise == "binomial" else young
        redrawn = scenario.redrawn_share
        return young * ((1 - redrawn) * density / np.maximum(total, 1e-300) + redrawn / len(shares))

    def disperse(density, adults):
        cue = dispersal.adult_weight * adults + (1 - dispersal.adult_weight) * density.sum(axis=1)
        leaving = density * np.outer(
            [min(scenario.propensity(c) * factor("propensity"), 1) for c in cue], scenario.type_propensities
        )
        widths, which = np.unique([float(f"{scenario.kernel_width(c):.3g}") for c in cue], return_inverse=True)
        table = np.array([chances(width * factor("kernel")) for width in widths])
        moves = table[which[origin], to - origin] + reflecting * table[which[origin], -1 - to - origin]
        return density - leaving + moves @ (leaving * (1 - np.array(scenario.type_mortalities)))

    density = np.outer(start_density(scenario, x), shares)
    for generation in range(scenario.generations):
        density *= 1 - scenario.harvest * (generation > 0)
        adults = density.sum(axis=1)
        density = disperse(grow(density), adults) if scenario.order == "grow-first" else grow(disperse(density, adults))
        if scenario.competition.kind == "binomial":
            capacity = scenario.capacity * factor("capacity")
            density *= capacity / np.maximum(density.sum(axis=1, keepdims=True), capacity)
        density *= min(factor("survival"), 1)
        if scenario.start.kind == "source":
            density[:per_patch] = scenario.capacity * shares
    return x, density * scenario.detection


@pytest.mark.parametrize("name", CASES)
def test_the_profile_is_that_of_very_fine_cells(name):
    scenario = Scenario.from_dict(BASE, CASES[name])
    x, expected = on_cells(scenario, 480 if name == "adult cue" else 120)  # That case magnifies a misplaced jump.
    profile = simulate(scenario, range(1), (0, 0), "pictures").profiles[-1]
    found = np.column_stack([np.interp(x, profile.x, row, left=0, right=0) for row in profile.density.T])
    # The cells misplace each jump by up to half of one, which is about 0.2% of the range.
    assert abs(found - expected).sum() < 0.005 * expected.sum()


@pytest.mark.parametrize("measure", ["furthest", "colonized", "biomass"])
@pytest.mark.parametrize(("patches", "detection"), [(7, 1), (6, 1), (7, 0.6)])
def test_front_measures_are_those_of_very_fine_cells(measure, patches, detection):
    front = {"measure": measure, "threshold": 0.3}
    settings = {"front": front, "landscape.patches": patches, "generations": 3, "census.detection": detection}
    scenario = Scenario.from_dict(BASE, settings)
    x, density = on_cells(scenario)
    expected = []
    for outward in (-x, x):
        total, width = density[outward > 0, 0], x[1] - x[0]
        lengths = {"colonized": (total > 0.6).sum() * width, "biomass": total.sum() / 2 * width}
        expected.append(lengths.get(measure, outward[density[:, 0] > 0.6].max()))
    assert simulate(scenario, range(1), (0, 0), "fronts").positions[0, :, -1] == pytest.approx(expected, abs=0.005)
