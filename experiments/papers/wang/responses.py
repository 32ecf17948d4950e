"""Figs. 3, 4, 5B and 13: a settled front's rhythm and shape, and how it answers a mutant."""

import numpy as np

from analysis import plots
from analysis.fronts import advance_spectrum, front_advance, moving_profile, mutant_share
from experiments import load
from experiments.papers.frame import Paper
from experiments.papers.wang.common import piecewise, pulled_speed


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
        "pulled": moving_profile(
            load("locking", {"growth": smooth, "dispersal.propensity": 0.5, "generations": 100_000})
        ),
    }
    paper.figure("4b-5b", plots.plot_moving_profile(profiles), "Figs. 4B and 5B. 300 profiles in the moving frame.")
    locked = profiles["locked"].groupby("generation")["density"].sum().round(9).nunique()
    paper.claim("Fig. 4: distinct profiles of the front locked at 1/3", 3, locked, locked == 3)
    # A wrong speed would smear the curve, and a locked front would leave gaps in it. Both show as jumps.
    pulled = profiles["pulled"]
    along = pulled["density"].iloc[np.argsort(pulled["patch"] - pulled_speed(3 / 2, 0.5) * pulled["generation"])]
    jump = along.diff().abs().max() / along.max()
    claim = "Fig. 5B: moved back at the speed of Eq. 8, a pulled front's profiles form one curve (its largest jump)"
    paper.claim(claim, "< 0.01 of capacity", jump, jump < 0.01)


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
