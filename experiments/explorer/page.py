"""The page. Mesa's controller plays the model, and each browser tab has its own."""

import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import solara
from mesa.visualization.solara_viz import ModelController, UserInputs
from mesa.visualization.user_param import Slider as MesaSlider
from mesa.visualization.utils import update_counter

from abm.errors import InputError
from abm.streams import draw_seed
from experiments.explorer.setup import Setup
from experiments.explorer.showing import Showing
from experiments.explorer.sliders import Slider, moved, sliders, typed

_SETTLING = 0.2  # seconds for which a slider must rest before the model starts again
_PAUSE = 50  # milliseconds between frames

# The scenarios on offer by name, the first being shown first. The server fills it before it listens.
offered: dict[str, Setup] = {}


class Chosen(NamedTuple):
    """The settings that are `wanted` for one scenario, and the last `good` ones. If they differ, `problem` says why."""

    wanted: Mapping[str, Any] = {}
    good: Mapping[str, Any] = {}
    problem: str = ""

    def with_(self, setup: Setup, key: str, value: Any) -> "Chosen":
        try:
            moved(setup.scenario, wanted := {**self.wanted, key: value})
        except InputError as error:
            return Chosen(wanted, self.good, str(error))
        return Chosen(wanted, wanted)


@solara.component
def Page() -> None:
    name = solara.use_reactive(next(iter(offered)))
    chosen = solara.use_memo(lambda: {one: solara.reactive(Chosen()) for one in offered}, [])
    solara.Title("patchwave explorer")
    solara.Style(Path(__file__).with_name("page.css").read_text(encoding="utf-8"))
    with solara.Div(classes=["explorer"]):
        with solara.Div(classes=["choice"]):
            solara.Select("Scenario", value=name, values=list(offered))
            solara.Text(offered[name.value].scenario.description)
        Explorer(name.value, chosen[name.value]).key(f"scenario {name.value}")


@solara.component
def Explorer(name: str, chosen: Any) -> None:
    setup, (wanted, good, problem) = offered[name], chosen.value
    start, pace = setup.scenario, solara.use_reactive(1)
    pause, steps, threads = solara.use_reactive(_PAUSE), solara.use_reactive(1), solara.use_reactive(False)
    showing = solara.use_reactive(solara.use_memo(lambda: Showing(start, pace.peek), []))
    shown, failure = solara.use_reactive({}), solara.use_reactive("")  # the settings of that, and why not the good ones
    movable = solara.use_memo(lambda: sliders(start), [])
    # Mesa's controller stays off once a model has ended, so a new model after that needs a new controller.
    controller = solara.use_reactive(0)
    # Solara drops a download whose function is replaced meanwhile, so this one lasts, and looks up the settings.
    download = solara.use_memo(lambda: lambda: setup.to_toml(chosen.peek().good), [])

    def start_again(cancel: threading.Event) -> None:
        failure.set("")
        if good == shown.peek() or cancel.wait(_SETTLING):
            return
        try:
            fresh = Showing(moved(start, good), pace.peek)
        except InputError as error:
            failure.set(str(error))
            return
        if not cancel.is_set():
            ended = not showing.value.running
            showing.set(fresh)
            shown.set(good)
            controller.set(controller.value + ended)

    def change(key: str, value: Any) -> None:
        chosen.set(chosen.peek().with_(setup, key, value))

    solara.use_thread(start_again, dependencies=[good], intrusive_cancel=False)
    solara.use_effect(lambda: lambda: showing.peek().stop(), [])  # A model that is left behind stops playing.
    with solara.Div():
        with solara.Div(classes=["parts"]):
            with solara.Div(classes=["picture"]):
                Picture(showing.value)
                for text in setup.notes(shown.value):
                    solara.Text(text, classes=["note"])
            with solara.Div(classes=["controls"]):
                ModelController(
                    showing,
                    model_parameters={"setting": showing.value.setting, "pace": pace.peek},
                    play_interval=pause,
                    render_interval=steps,
                    use_threads=threads,
                ).key(f"controller {controller.value}")
                with solara.Div(classes=["buttons"]):
                    solara.Button("New seed", on_click=lambda: change("seed", draw_seed()), outlined=True)
                    solara.Button("Undo all", on_click=lambda: chosen.set(Chosen()), outlined=True, disabled=not wanted)
                    solara.FileDownload(download, f"{name}.toml", label="Download")
                pacing = MesaSlider(f"Generations a frame: {pace.value}", value=pace.value, min=1, max=10, step=1)
                UserInputs({"pace": pacing}, on_change=lambda _, value: pace.set(value))
                if start.types:
                    solara.Switch(
                        label="Offspring inherit their type (sorting)",
                        value=wanted.get("types.inheritance", start.types.inheritance) == "parent",
                        on_value=lambda on: change("types.inheritance", "parent" if on else "uniform"),
                    )
                for slider in movable:
                    value = wanted.get(slider.key, own := slider.values[slider.start])
                    KeySlider(slider, value, value != good.get(slider.key, own), change)
        if cause := problem or failure.value:
            solara.Error(f"These values cannot be used, so the last good ones stay: {cause}", classes=["problem"])


@solara.component
def KeySlider(slider: Slider, value: float | str, refused: bool, change: Any) -> None:
    """A value that was typed need not be among the slider's, which then stands at the nearest."""
    place = slider.start if isinstance(value, str) else int(np.abs(np.array(slider.values) - value).argmin())
    with solara.Div(classes=["key", slider.key.replace(".", "-")]):
        solara.Text(slider.label[0].upper() + slider.label[1:])
        with solara.Div(classes=["value"]):
            solara.v.Slider(
                v_model=place,
                on_v_model=lambda to: round(to) == place or change(slider.key, slider.values[round(to)]),
                max=len(slider.values) - 1,
                step=1,
                dense=True,
                hide_details=True,
            )
            solara.InputText(
                "",
                str(value).removesuffix(".0"),
                lambda text: change(slider.key, typed(text)),
                error=refused,
                dense=True,
                hide_details=True,
            )
        solara.Text(slider.key, classes=["name"])


@solara.component
def Picture(showing: Showing) -> None:
    update_counter.get()  # Mesa's controller raises it after each frame.
    view = showing.view
    solara.Text(view.caption)
    solara.Image(view.png, width="100%")
    if view.problem:
        solara.Warning(view.problem)
