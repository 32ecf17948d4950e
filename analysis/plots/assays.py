"""An assay against the fitted model."""

import pandas as pd
from matplotlib.figure import Figure

from analysis.plots.counts import label_axes, titled_panels
from analysis.plots.style import BLACK, BLUE, add_legend

_AXES = {
    "pairs": ("parents (count)", "offspring (count)", "95% of patches"),
    "closed": ("generation", "mean count in a patch", "95% of assays"),
    "dispersal": ("patches from the origin", "share of those released", "95% of assays"),
}


def plot_assay(rows: pd.DataFrame) -> Figure:
    """From one table's rows of assays.csv."""
    across, up, band = _AXES[rows["kind"].iloc[0]]
    naming = [name for name in ("treatment", "species") if rows[name].nunique() > 1]
    groups = list(rows.groupby(["table", *naming, "group"], sort=False))
    figure, axes = titled_panels([", ".join(filter(None, names)) for names, _ in groups], sharex=True, sharey=True)
    for panel, (_, own) in zip(axes, groups, strict=False):
        model = own.groupby("x")[["simulated", "simulated_low", "simulated_high"]].mean()
        panel.fill_between(
            model.index, model["simulated_low"], model["simulated_high"], color=BLUE, alpha=0.25, lw=0, label=band
        )
        panel.plot(model["simulated"], color=BLUE, label="fitted mean")
        panel.plot(own["x"], own["observed"], "o", color=BLACK, markersize=4, label="observed")
    add_legend(figure)
    label_axes(figure, across, up)
    return figure
