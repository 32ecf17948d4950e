"""Each treatment's own scenario: the shared one, with that treatment's settings."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from abm.errors import InputError, nearest
from abm.scenario import Scenario
from abm.scenario import sweep as sweeps
from abm.scenario.support import require
from analysis.tables.cells import as_text, listed

TreatmentSettings: TypeAlias = Mapping[str, Mapping[str, Any]]  # for some treatments, dotted keys and their values


def point_label(point: Mapping[str, Any]) -> str:
    """The treatment that a sweep point becomes when a run's own tables are read."""
    return "/".join(as_text(sweeps.as_text(value)) for value in point.values())


def with_own(settings: TreatmentSettings | None, own: TreatmentSettings) -> dict[str, dict[str, Any]]:
    """The user's, and under those what a data set gives each treatment's table."""
    given = {as_text(name): values for name, values in (settings or {}).items()}
    return {name: {**own.get(name, {}), **given.get(name, {})} for name in {**own, **given}}


def treatments_with(scenario: Scenario, settings: TreatmentSettings | None) -> dict[str, dict[str, Any]]:
    """Its `[treatments]`, with these settings as a file would hold them."""
    given = {
        name: {key: "off" if one is None else one for key, one in own.items()} for name, own in (settings or {}).items()
    }
    return with_own(given, scenario.treatments or {})


def treatment_scenarios(
    scenario: Scenario, treatments: Sequence[str], settings: TreatmentSettings | None
) -> dict[str, Scenario]:
    """Scenarios with agents and no sweep. Of a sweep, a treatment takes the point whose values are its label."""
    own = {as_text(name): dict(values) for name, values in (settings or {}).items()}
    for name in own:
        if name not in treatments:
            raise InputError(f"--set-for: there is no treatment {name!r}. {nearest(name, treatments)}")
    # A treatment of the scenario's may have been left out with --where, but then none of the table's lacks its own.
    absent = [name for name in scenario.treatments or () if name not in treatments]
    if absent and len(treatments) > 1 and not set(treatments) <= {*(scenario.treatments or ()), *own}:
        raise InputError(f"treatments.{absent[0]}: the table has no such treatment. {nearest(absent[0], treatments)}")
    require("compare", scenario)  # and so fit and power, which come this way too
    points = {point_label(point): point for point in scenario.points} if len(scenario.points) <= 10_000 else {}
    scenarios = {}
    for name in treatments:
        chosen = {**({} if scenario.agents else {"engine": "fast"}), **points.get(name, {}), **own.get(name, {})}
        try:
            scenarios[name] = one = scenario.for_treatment(name, chosen)
        except InputError as error:
            raise InputError(f"treatment {name}, simulated with agents: {error}") from None
        if one.sweep:
            key, several = next(iter(one.sweep)), len(one.sweep) > 1
            raise InputError(
                f"the scenario sweeps {listed(list(one.sweep))}, and treatment {name} needs one value"
                f"{' of each. Give each as' if several else '. Give it'} with --set {key}=VALUE, or "
                f"--set-for {name}:{key}=VALUE."
            )
        if one.planar or not one.agents:
            raise InputError(f"--set-for {name}: a treatment needs agents on a row of patches. Leave that setting out.")
    return scenarios


def unused_treatments(scenario: Scenario, treatments: Sequence[str] = ()) -> list[str]:
    """A warning, where a scenario has treatments and none of them is among these."""
    if not scenario.treatments or scenario.treatments.keys() & set(treatments):
        return []
    return [
        f"The scenario's treatments ({listed(list(scenario.treatments))}) play no part here, so its shared values are "
        "used. Give a treatment's own with --set."
    ]
