"""Figures of a competitor, of ages and of a trait. Each has panels for one or more labelled sweep points."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.arrays import Floats
from abm.outcome import Profile
from abm.scenario import Scenario
from analysis.plots import style
from analysis.words import age_words, counted_words, species_words, trait_words

Pictured = Mapping[str, tuple[Scenario, Sequence[Profile]]]
_NAMED_AGES = 12


def both_species(points: Pictured) -> Figure:
    """Their densities along the landscape: halfway through the focal species' time there, and at the end."""
    figure, panels = style.panels(len(points), 2, size=(9, 3.8 if len(points) == 1 else 3 * len(points)), sharey="row")
    reach = _common_reach(points)
    for row, (label, (scenario, profiles)) in enumerate(points.items()):
        alive = _alive(scenario, profiles)
        for axes, profile in zip(panels[2 * row :], (alive[len(alive) // 2], profiles[-1]), strict=False):
            assert profile.competitor is not None
            both = _on_axis(profile, profile.density).sum(axis=1), _on_axis(profile, profile.competitor)
            for density, name, colour, line in zip(
                both, species_words(scenario), style.SPECIES, ("-", "--"), strict=True
            ):
                x, y = _outline(scenario, profile.x, density)
                axes.fill_between(x, y, color=colour, alpha=0.25, linewidth=0)
                axes.plot(x, y, line, color=colour, linewidth=1.3, label=style.literal(name))
            _frame(axes, scenario, profile, label, reach)
        panels[2 * row].set_ylim(bottom=0)
        panels[2 * row].set_ylabel(counted_words(scenario))
    style.add_legend(figure)
    return figure


def ages_behind_the_front(points: Pictured) -> Figure:
    """Each age's density and share along the landscape, at the last census that found anybody."""
    figure, panels = style.panels(len(points), 2, size=(9, 3.8 if len(points) == 1 else 3 * len(points)))
    reach = _common_reach(points)
    for row, (label, (scenario, profiles)) in enumerate(points.items()):
        profile, names = _alive(scenario, profiles)[-1], age_words(scenario)
        density = _on_axis(profile, profile.density)
        total = density.sum(axis=1, keepdims=True)
        shares = density / np.where(total > 1e-3 * min(total.max(), scenario.capacity), total, np.inf)
        named = [
            style.literal(name) if age % -(-len(names) // _NAMED_AGES) == 0 else "_" for age, name in enumerate(names)
        ]
        colours = style.colours(len(names), ordered=True)
        for axes, values in zip(panels[2 * row :], (density, shares), strict=False):
            x, y = _outline(scenario, profile.x, values)
            axes.stackplot(x, y.T, colors=colours, labels=named, linewidth=0)
            _frame(axes, scenario, profile, label, reach)
        panels[2 * row].set_ylabel(counted_words(scenario))
        panels[2 * row + 1].set(ylabel="share of individuals", ylim=(0, 1))
    style.add_legend(figure, columns=6)
    return figure


def edge_against_core(scenario: Scenario, points: Mapping[str, pd.DataFrame]) -> Figure:
    """From rows as in traits.csv."""
    figure, panels = _panel_for_each(scenario, list(points))
    for axes, table in zip(panels, points.values(), strict=True):
        draw_trait(axes, table)
    for axes in panels[::2]:
        axes.set_ylabel(trait_words(scenario))
    style.add_legend(figure, note="Bands reach one sd among individuals to each side.")
    return figure


def draw_trait(axes: Axes, table: pd.DataFrame) -> None:
    axes.axhline(0, color=style.GREY, linewidth=0.6)
    for place, colour, line in (("edge", style.VERMILION, "-"), ("core", style.BLUE, "--")):
        times, mean, sd = (table[name].to_numpy(float) for name in ("generation", f"{place}_mean", f"{place}_sd"))
        axes.fill_between(times, mean - sd, mean + sd, color=colour, alpha=0.18, linewidth=0)
        axes.plot(times, mean, line, color=colour, marker="." * (len(times) < 40), label=f"the {place}")


def fronts_side_by_side(scenario: Scenario, points: Mapping[str, Floats]) -> Figure:
    """From each point's `paths[replicate, generation]`, on one scale."""
    figure, panels = _panel_for_each(scenario, list(points))
    for axes, paths in zip(panels, points.values(), strict=True):
        axes.plot(paths.T, color=style.BLUE, alpha=0.3, linewidth=0.8)[0].set_label("simulated fronts")
        axes.plot(paths.mean(axis=0), "--", color=style.BLACK, label="their mean")
    for axes in panels[::2]:
        axes.set_ylabel(f"front position ({style.scenario_units(scenario).distance})")
    style.add_legend(figure)
    return figure


def _panel_for_each(scenario: Scenario, labels: list[str]) -> tuple[Figure, list[Axes]]:
    figure, panels = style.panels(-(-len(labels) // 2), min(len(labels), 2), sharey=True)
    for spare in panels[len(labels) :]:
        spare.remove()
    for axes, label in zip(panels, labels, strict=False):
        axes.set_title(_title(label), size="medium")
        axes.set_xlabel(style.time_label(scenario))
        style.whole_ticks(axes.xaxis)
    return figure, panels[: len(labels)]


def _title(*lines: str) -> str:
    return style.literal("\n".join(textwrap.fill(line, 44) for line in lines if line))


def _frame(axes: Axes, scenario: Scenario, profile: Profile, label: str, reach: tuple[float, float]) -> None:
    units = style.scenario_units(scenario)
    axes.set_title(_title(label, f"{units.moment} {profile.generation:,}"), size="medium")
    place = "place on the x axis" if scenario.planar else "place"
    axes.set(xlabel=f"{place} ({units.distance} from the origin)", xlim=reach)


def _alive(scenario: Scenario, profiles: Sequence[Profile]) -> Sequence[Profile]:
    """The censuses that found the focal species, or else the first."""
    return [one for one in profiles if one.density.max(initial=0) > _trace(scenario)] or profiles[:1]


def _trace(scenario: Scenario) -> float:
    """A density that counts as nobody. Expected values never reach 0."""
    return 0.0 if scenario.agents else 1e-3 * scenario.capacity


def _common_reach(points: Pictured) -> tuple[float, float]:
    """One scale for all points, so that their fronts can be compared."""
    lows, highs = zip(*(_reach(*pictured) for pictured in points.values()), strict=True)
    return min(lows), max(highs)


def _reach(scenario: Scenario, profiles: Sequence[Profile]) -> tuple[float, float]:
    """The focal species' range at any time, and some of the ground ahead."""
    seen = [one.x[_on_axis(one, one.density).sum(axis=1) > _trace(scenario)] for one in profiles]
    places, spacing = np.concatenate([[0.0], *seen]), scenario.landscape.spacing
    ahead = max(0.25 * np.ptp(places), 8 * spacing * scenario.on_patches) or spacing
    low, high = places.min() - (ahead if scenario.start.two_sided else spacing / 2), places.max() + ahead
    if scenario.landscape.patches == "open":
        return low, high
    half = spacing / 2 * scenario.on_patches
    return max(low, min(one.x[0] for one in profiles) - half), min(high, max(one.x[-1] for one in profiles) + half)


def _on_axis(profile: Profile, values: Floats) -> Floats:
    """On a plane, the row of the origin."""
    return values if profile.y is None else values[np.argmin(np.abs(profile.y))]


def _outline(scenario: Scenario, x: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Patches are drawn as steps of their own width."""
    if not scenario.on_patches:
        return x, values
    half = scenario.landscape.spacing / 2
    return np.column_stack([x - half, x + half]).ravel(), np.repeat(values, 2, axis=0)
