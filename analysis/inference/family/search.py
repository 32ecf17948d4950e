"""The guide's search through the family, for the few cores that are worth simulating."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from abm.errors import InputError
from analysis.inference.candidates import Draws
from analysis.inference.climbing import IMPOSSIBLE, Mode
from analysis.inference.estimator import Estimate, around
from analysis.inference.family.cores import Core, Family
from analysis.inference.family.models import Model
from analysis.inference.guide import Guide
from analysis.inference.sampler import WIDE
from analysis.inference.unknowns import Unknown
from analysis.pool import Pool

WORTH = 4000  # simulated experiments that take about as long
# The choices that the mean field feels, and those that can stand in for each other.
_ON_AVERAGE = ("growth", "order", "allee", "kernel", "leaving", "distance", "adults", "young")
_PAIRED = [
    {"growth", "order"},
    {"kernel", "leaving"},
    {"leaving", "distance"},
    {"adults", "order"},
    {"adults", "young"},
]
_HEARD = 60.0  # log units of the guide's evidence, within which a core may still win
_NEAR = 10.0  # and within which it is about as good
_CORES, _MOST_STEPS, _DRAWS = 7, 8, 1000

Shape = tuple[str, ...]  # a model's options for those choices
_shape: Callable[[Model], Shape] = attrgetter(*_ON_AVERAGE)


class Guided(NamedTuple):
    """`core` has one model."""

    core: Core
    mode: Mode


class Search(NamedTuple):
    """The shapes that were `tried`, the likeliest first; the `cores` to race; and the `models` that can be run."""

    guide: Guide
    tried: list[Guided]
    cores: list[object]
    models: list[Model]


def _guided(guide: Guide, family: Family, model: Model, near: dict[Unknown, float]) -> Guided | InputError:
    try:
        family.scenario(model)  # refuses a model that cannot have the user's values and priors
        core = family.core([model])
        core.at(0, np.full(len(core.unknowns), 0.5))  # or an assay's own
        scores = np.array([near.get(one, np.nan) for one in core.unknowns])
        return Guided(core, guide.fit(core, scores))
    except InputError as problem:  # What the user knows may not suit every model.
        return problem


def _likeliest(tried: Iterable[Guided | InputError]) -> list[Guided]:
    usable = (one for one in tried if isinstance(one, Guided) and one.mode.evidence > IMPOSSIBLE)
    return sorted(usable, key=lambda one: -one.mode.evidence)


def _next_to(one: Shape, other: Shape) -> bool:
    """They differ in one choice, or in two that can stand in for each other."""
    differing = {choice for choice, a, b in zip(_ON_AVERAGE, one, other, strict=True) if a != b}
    return len(differing) == 1 or differing in _PAIRED


def search(pool: Pool, family: Family, models: Sequence[Model]) -> Search:
    """Step from shape to shape while that helps."""
    shapes = {_shape(one): one for one in models[::-1]}  # The simplest model of each.
    plain = sorted(shapes.values(), key=lambda one: (one.leaving != "some-stay", one.extras, bool(one.order)))
    firsts = list({(one.kernel, one.growth): one for one in plain[::-1]}.values())
    guide = Guide.of(family.designs)
    begun = pool.map(_guided, [(guide, family, one, {}) for one in firsts])
    if not (usable := _likeliest(begun)):
        raise begun[0] if isinstance(begun[0], InputError) else InputError("with what you set, no model can be run.")
    guide, tried = guide.with_scatter(usable[0].core, usable[0].mode.scores), dict[Shape, Guided | InputError]()
    fresh = {_shape(one.core.model(0)): one for one in usable}
    for _ in range(_MOST_STEPS):
        tasks = [
            (guide, family, shapes[shape], dict(zip(near.core.unknowns, near.mode.scores.tolist(), strict=True)))
            for shape, near in fresh.items()
        ]
        tried |= zip(fresh, pool.map(_guided, tasks, WORTH / _MOST_STEPS), strict=True)
        found = _likeliest(tried.values())
        leaders: dict[object, Guided] = {}
        # The mean field misjudges a ceiling, which chance rounds off, so each kind of growth gets a hearing.
        for one in ({other.core.model(0).growth: other for other in found[::-1]}).values():
            leaders[one.core.model(0).core] = one
        # Nor does it see that survivors scatter less than births, so each kind of them gets one too.
        heard = [one for one in found if one.mode.evidence > found[0].mode.evidence - _HEARD]
        tops = [found[0], *{kind: one for one in heard[::-1] if (kind := one.core.model(0).adults)}.values()]
        for one in tops + heard:
            if len(leaders) < _CORES:
                leaders.setdefault(one.core.model(0).core, one)
        fresh = {
            shape: one
            for core, one in [*leaders.items()][::-1]
            for shape, model in shapes.items()
            if shape not in tried
            and (any(one is top for top in tops) or model.core == core)
            and _next_to(shape, _shape(one.core.model(0)))
        }
    usable_models = [one for one in models if not isinstance(tried.get(_shape(one)), InputError)]
    return Search(guide, found, list(leaders), usable_models)


def rivals_of(winners: Sequence[Estimate], found: Search) -> Sequence[object]:
    """The mean field hardly feels survivors. So where they win, the best of their cores that have not raced."""
    best = max(winners, key=lambda one: one.evidence).candidate
    assert isinstance(best, Core)
    own = [one for one in found.tried if one.core.model(0).adults and best.model(0).adults]
    near = (one.core.model(0).core for one in own if one.mode.evidence > own[0].mode.evidence - _NEAR)
    return [one for one in dict.fromkeys(near) if one not in found.cores][: _CORES - 2]


def starts_of(pool: Pool, family: Family, found: Search, cores: Sequence[object]) -> list[Estimate]:
    generator, starts = np.random.default_rng([pool.seed, pool.number(1)]), []
    by_core = defaultdict[object, list[Model]](list)
    for model in found.models:
        by_core[model.core].append(model)
    for name in cores:
        own = by_core[name]
        guided = [one for one in found.tried if one.core.model(0).core == name]
        starts.append(_start(family.core(own), own, guided, generator))
    return starts


def _start(core: Core, models: list[Model], guided: list[Guided], generator: np.random.Generator) -> Estimate:
    """Draws about the guided shapes' fits. Their sources of chance come from the priors."""
    places, evidence = defaultdict[Shape, list[int]](list), np.array([one.mode.evidence for one in guided])
    for place, model in enumerate(models):
        places[_shape(model)].append(place)
    counts, parts = generator.multinomial(_DRAWS, softmax(WIDE * np.maximum(evidence - evidence.max(), -8))), []
    for one, count in zip(guided, counts, strict=True):
        own = places[_shape(one.core.model(0))]
        scores = generator.standard_normal((count, len(core.unknowns)))
        scores[:, [core.unknowns.index(unknown) for unknown in one.core.unknowns]] = around(one.mode, count, generator)
        parts.append(Draws(generator.choice(own, count, p=softmax(core.log_priors[own])), scores))
    return Estimate(core, Draws.joined(parts), WIDE * evidence.max())
