"""One replicate of the Mesa model as it is watched, with its mean field."""

import io
import threading
import weakref
from collections.abc import Callable
from typing import NamedTuple

import mesa
import numpy as np

from abm.agents.evolving import EvolvingPatch, G
from abm.agents.model import Expansion
from abm.arrays import Floats
from abm.errors import InputError
from abm.lab import weather_keys
from abm.outcome import Counts
from abm.scenario import Scenario
from abm.streams import Stream, generator_of, stream_of
from analysis.engines import simulate
from analysis.plots.live import Frame, MeanField, live_figure
from analysis.units import units_of

closing = threading.Event()  # Once it is set, every showing stops.


class View(NamedTuple):
    """`problem` says why the agents stopped early, or why there is no mean field."""

    frame: Frame
    caption: str
    png: bytes
    problem: str


def _mean_field(setting: Scenario, stream: Stream) -> MeanField:
    expected = setting.at({"engine": "meanfield", "landscape.window": None})
    outcome = everybody = simulate(expected, range(1), stream, "counts")
    if expected.ages and (expected.ages.counted or expected.census):
        everybody = simulate(expected.at({"ages.counted": None, "census": None}), range(1), stream, "counts")
    assert everybody.counts is not None and outcome.positions is not None
    return MeanField(everybody.counts.profiles(expected), outcome.positions[0])


class Showing:
    """It has the `step` and `running` that Mesa's controller needs. The replicate is the first of a run on `mesa`,
    and the mean field has the same weather.

    A step runs `pace()` generations, draws them, and replaces `view` whole. Were the page to draw them instead, the
    playing thread would outrun it, and the page would start afresh for ever without showing a frame.
    """

    def __init__(self, setting: Scenario, pace: Callable[[], int] = lambda: 1) -> None:
        self.setting, self._pace, stream = setting, pace, stream_of(setting.seed or 0)
        self._stepping, self._problem, self.running = threading.Lock(), "", True
        self._model = Expansion(
            setting, rng=generator_of(stream, 0), weather=weather_keys(setting, range(1), stream)[0]
        )
        # Mesa 3.3 would keep every model alive.
        weakref.finalize(self, getattr(mesa.Agent, "_ids", {}).pop, self._model, None)
        self._path: list[list[float]] = []
        self._traits: list[list[float]] = []
        self.mean_field: MeanField | None = None
        try:
            self.mean_field = None if setting.trait else _mean_field(setting, stream)
        except InputError as error:
            self._problem = f"There is no mean field: {error}"
        self.view = self._drawn(self._census())

    def step(self) -> None:
        with self._stepping:
            frame = self.view.frame
            for _ in range(self._pace()):
                if not self.running or closing.is_set():
                    self.stop()
                    break
                try:
                    self._model.step()
                except InputError as error:
                    self._problem, self.running = f"The agents stopped: {error}", False
                    break
                frame = self._census()
                if not self._model.running or self._model.extinct:
                    self.stop()
            self.view = self._drawn(frame)

    def stop(self) -> None:
        self.running = False

    def _census(self) -> Frame:
        """With ages it has everybody, and not only those that are counted."""
        model, (first, bottom, census) = self._model, self._model.census()
        self._path.append(list(model.fronts().values()))
        rows, columns = census.shape[:2]
        genes: Floats | None = np.full((rows, columns), np.nan) if self.setting.trait else None
        for (x, y), patch in model.patches.items():
            if self.setting.ages and 0 <= x - first < columns:
                census[y - bottom, x - first] = patch.counts
            if genes is not None and isinstance(patch, EvolvingPatch) and patch.total and 0 <= x - first < columns:
                genes[y - bottom, x - first] = patch.individuals[:, G].mean()
        if self.setting.trait:
            self._traits.append(model.traits())
        found = Counts.of_classes(self.setting.model, np.zeros((0, 6), np.int64), census.reshape(rows * columns, -1))
        counts = found.values.reshape(rows, columns, -1)
        other = None if found.competitor is None else found.competitor.reshape(rows, columns)
        return Frame(model.generation, first, bottom, counts, np.array(self._path).T, other, genes, [*self._traits])

    def _drawn(self, frame: Frame) -> View:
        scenario, png = self.setting, io.BytesIO()
        live_figure(scenario, frame, self.mean_field).savefig(png, format="png", dpi=100)
        fronts = ", ".join(f"{side} {place:.4g}" for side, place in zip(scenario.sides, frame.path[:, -1], strict=True))
        who = "focal species" if scenario.competitor else "population"
        state = f"The {who} is extinct" if self._model.extinct else f"Front: {fronts} {units_of(scenario).distance}"
        caption = f"Generation {frame.generation} of {scenario.generations}. {state}. Seed {scenario.seed}."
        return View(frame, caption, png.getvalue(), self._problem)
