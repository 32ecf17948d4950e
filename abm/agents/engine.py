"""Replicates of the Mesa model, as an Outcome."""

import warnings
from contextlib import nullcontext
from dataclasses import replace

import mesa
import numpy as np

from abm import limits, trouble
from abm.agents.model import Expansion, class_of
from abm.agents.overrides import idle_overrides
from abm.agents.patch import Patch
from abm.agents.seeding import seeded_for_replicate
from abm.lab import Lab, weather_keys
from abm.outcome import Counts, Keep, Outcome, no_arrivals, pictured_generations
from abm.rules.own_code import examine
from abm.scenario import Scenario
from abm.scenario.start import end_patches, end_rows
from abm.streams import Stream, generator_of


def simulate(
    scenario: Scenario,
    replicates: range,
    stream: Stream,
    keep: Keep,
    lab: Lab | None = None,
    *,
    arrivals: bool = False,
) -> Outcome:
    patch = class_of(scenario)
    for text in idle_overrides(patch, scenario):
        warnings.warn(text, stacklevel=1)
    generations = range(scenario.generations + 1)
    recorded = {"counts": generations, "pictures": set(pictured_generations(scenario).tolist())}.get(keep, ())
    positions = np.zeros((len(replicates), len(scenario.sides), len(generations)))
    extinct, at_wall = np.zeros((2, len(replicates)), dtype=bool)
    boxes, values = [], []
    arrived, corner = (
        no_arrivals(scenario, len(replicates) * arrivals),
        (end_patches(scenario)[0], end_rows(scenario)[0]),
    )
    weather, starts = weather_keys(scenario, replicates, stream, lab), lab and lab.starts
    own = None if patch is Patch else examine(patch)
    for number, replicate in enumerate(replicates):
        start = (int(starts.generations[number]), starts.first, starts.totals[number]) if starts else None
        with seeded_for_replicate(own.generators, stream, replicate) if own else nullcontext():
            model = Expansion(
                scenario, rng=generator_of(stream, replicate), weather=weather[number], start=start, collect=False
            )
            kept = 0
            for generation in generations[model.generation :]:
                if generation > model.generation:
                    model.step()
                positions[number, :, generation] = list(model.fronts().values())
                at_wall[number] |= model.at_wall()
                for x, y in model.invaded() if arrivals else ():
                    cell = number, y - corner[1], x - (corner[0] or 0)
                    arrived[cell] = arrived[cell] or generation + 1
                if generation in recorded:
                    first, bottom, census = model.census()
                    boxes.append((number, generation, first, census.shape[1], bottom, census.shape[0]))
                    values.append(census.reshape(-1, census.shape[2]))
                    if (kept := kept + census.size) > limits.RECORDED_COUNTS:
                        raise trouble.too_many_counts()
        extinct[number] = model.extinct
        getattr(mesa.Agent, "_ids", {}).pop(model, None)  # Mesa 3.3 would keep every model alive.
    outcome = replace(
        Outcome.measure(scenario, positions, extinct, at_wall, keep), arrivals=arrived if arrivals else None
    )
    if not recorded:
        return outcome
    counts = Counts(np.array(boxes, dtype=np.int64), np.concatenate(values))
    return replace(outcome, counts=counts) if keep == "counts" else replace(outcome, profiles=counts.profiles(scenario))
