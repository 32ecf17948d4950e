"""Figs. 3, 4, 5B, 8, 9 and 13: a settled front's rhythm and shape, and how it answers a push or a mutant."""

import numpy as np

from analysis import front_regimes, plots
from analysis.fronts import (
    advance_spectrum,
    front_advance,
    moving_profile,
    mutant_share,
    perturbation_shift,
    relaxation,
    relaxation_law,
)
from experiments import load
from experiments.papers.frame import Paper
from experiments.papers.wang.common import piecewise

PUSHED, PULLED = (1.52, 0.3, 0.1432), (3.33, 0.3, 0.2)


def pulses(paper: Paper) -> None:
    advance = front_advance(piecewise(0.93, 0.22, 0.11))
    paper.figure("3", plots.plot_advance(advance), "Fig. 3. A front that takes a patch in every sixth generation.")
    paper.near("Fig. 3: the speed", 1 / 6, advance["advance"].mean(), 1e-9)
    spectrum = advance_spectrum(advance)
    lines = np.isclose(spectrum["frequency"] * 6, np.rint(spectrum["frequency"] * 6))
    share = spectrum["power"][lines].sum() / spectrum["power"].sum()
    paper.near("Fig. 3C: share of the advance's power at multiples of 1/6", 1, share, 1e-6)
    smooth = {"kind": "beverton-holt-offset", "maximum": 3, "half": 2}
    profiles = {
        "locked": moving_profile(piecewise(1.1, 0.5, 0.4)),
        "pulled": moving_profile(load("locking", {"growth": smooth, "dispersal.propensity": 0.5})),
    }
    paper.figure("4b-5b", plots.plot_moving_profile(profiles), "Figs. 4B and 5B. 300 profiles in the moving frame.")
    locked, pulled = (table.groupby("generation")["density"].sum().round(9).nunique() for table in profiles.values())
    paper.claim("Fig. 4: distinct profiles of the front locked at 1/3", 3, locked, locked == 3)
    paper.claim("Fig. 5B: distinct profiles of a pulled front in 300 generations", 300, pulled, pulled == 300)


def perturbations(paper: Paper) -> None:
    settle, strengths = 100_000 if paper.full else 30_000, np.linspace(0.02, 1, 50 if paper.full else 15).tolist()
    fronts = {"locked": (1.096, 0.3, 0.068), "pushed": PUSHED, "pulled": PULLED}
    later = 100_000 if paper.full else 4000
    shifts = {
        name: perturbation_shift(piecewise(*values, generations=settle), strengths=strengths, generations=later)
        for name, values in fronts.items()
    }
    paper.figure("8", plots.plot_shift(shifts), f"Fig. 8. The shift, {later:,} generations after a perturbation.")
    sevenths = shifts["locked"]["shift"].to_numpy() * 7
    whole = np.allclose(sevenths, np.rint(sevenths), atol=1e-3) and abs(sevenths[0]) < 1e-3
    measured = ", ".join(f"{one:g}/7" for one in np.unique(sevenths.round(2) + 0))
    paper.claim(
        "Fig. 8: a locked front's shifts are discrete, and nil after a weak push", "0, then steps", measured, whole
    )
    least = min(np.diff(shifts[name]["shift"], prepend=0).min() for name in ("pushed", "pulled"))
    paper.claim("Fig. 8: unlocked fronts shift more with each stronger push (least gain)", "> 0", least, least > 0)

    fronts["locked"] = (1.1, 0.3, 0.38)
    tables = {
        name: relaxation(piecewise(*values, generations=settle), generations=12_000) for name, values in fronts.items()
    }
    paper.figure("9", plots.plot_relaxation(tables), "Fig. 9. The return to the settled shape.")
    for (name, table), law in zip(tables.items(), ("exponential", "exponential", "power"), strict=True):
        found = relaxation_law(table).law
        paper.claim(f"Fig. 9: the law by which the {name} front relaxes", law, found, found == law)
    paper.near(
        "Fig. 9C: the exponent of the pulled front's squared deviation",
        -1,
        relaxation_law(tables["pulled"]).exponent,
        0.25,
        "A pulled front that grows from a step nears its shape as 1/t. This push multiplies the whole tail alike, "
        "which only moves the front, and what remains fades faster. The paper does not say enough to match its fit.",
    )
    verdict = front_regimes(piecewise(*PUSHED, generations=60_000), longest_period=1000).iloc[0]
    paper.claim(
        "Figs. 8 and 9: the pushed example is not locked",
        "pushed",
        f"locked at {verdict['p']}/{verdict['q']}" if verdict["regime"] == "locked" else verdict["regime"],
        verdict["regime"] == "pushed",
        "Its profile recurs exactly, after a period so long that its shifts look continuous.",
    )


def selection(paper: Paper) -> None:
    pairs = [(0.33, 0.47, 0.001), (0.4, 0.47, 0.01), (0.44, 0.47, 0.1)]
    shares = {
        f"{mutant} among {resident}": mutant_share(piecewise(1.1, 0.3, resident), propensity=mutant, share=share)
        for resident, mutant, share in pairs
    }
    caption = "Fig. 13. Mutants of a higher propensity, on the plateau 1/2. The values are our own choice."
    paper.figure("13", plots.plot_mutant_share(shares), caption)
    gain = min(table["share"].iloc[-1] / table["share"].iloc[0] for table in shares.values())
    lead = max(abs(table["position"].iloc[-1] - 50) for table in shares.values())
    paper.claim(
        "Fig. 13: faster dispersers spread at the front, and leave its speed at 1/2",
        "shares rise, within half a patch of 50 in 100 generations",
        f"at least {gain:.1f}-fold, within {lead:.2f}",
        gain > 1.5 and lead < 0.5,
    )
