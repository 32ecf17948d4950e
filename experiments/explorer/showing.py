"""One replicate of the Mesa model as it is watched, with its mean field."""

import io
import threading
import weakref
from collections.abc import Callable
from typing import NamedTuple

import mesa
import numpy as np

from abm.agents.model import Expansion
from abm.errors import InputError
from abm.lab import weather_keys
from abm.scenario import Scenario
from abm.streams import generator_of, stream_of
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
        self.mean_field: MeanField | None = None
        try:
            expected = setting.at({"engine": "meanfield", "landscape.window": None})
            outcome = simulate(expected, range(1), stream, "counts")
            assert outcome.counts is not None and outcome.positions is not None
            self.mean_field = MeanField(outcome.counts.profiles(expected), outcome.positions[0])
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
        self._path.append(list(self._model.fronts().values()))
        return Frame(self._model.generation, *self._model.census(), np.array(self._path).T)

    def _drawn(self, frame: Frame) -> View:
        scenario, png = self.setting, io.BytesIO()
        live_figure(scenario, frame, self.mean_field).savefig(png, format="png", dpi=100)
        fronts = ", ".join(f"{side} {place:.4g}" for side, place in zip(scenario.sides, frame.path[:, -1], strict=True))
        state = "The population is extinct" if self._model.extinct else f"Front: {fronts} {units_of(scenario).distance}"
        caption = f"Generation {frame.generation} of {scenario.generations}. {state}. Seed {scenario.seed}."
        return View(frame, caption, png.getvalue(), self._problem)
