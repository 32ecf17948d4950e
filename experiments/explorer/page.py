"""The page. Mesa's controller plays the model, and each browser tab has its own."""

import threading
from typing import Any

import solara
from mesa.visualization.solara_viz import ModelController, UserInputs
from mesa.visualization.user_param import Slider as MesaSlider
from mesa.visualization.utils import update_counter

from abm.errors import InputError
from abm.streams import draw_seed
from experiments.explorer.setup import Setup, Slider, moved, sliders
from experiments.explorer.showing import Showing

_SETTLING = 0.2  # seconds for which a slider must rest before the model starts again
_PAUSE = 50  # milliseconds between frames

# The scenarios on offer by name, the first being shown first. The server fills it before it listens.
offered: dict[str, Setup] = {}


@solara.component
def Page() -> None:
    name = solara.use_reactive(next(iter(offered)))
    solara.Title("patchwave explorer")
    with solara.Column(style={"padding": "12px 20px"}):
        with solara.Row(style={"align-items": "center"}):
            solara.Select("Scenario", value=name, values=list(offered), style={"max-width": "320px"})
            solara.Text(offered[name.value].scenario.description)
        Explorer(name.value).key(f"scenario {name.value}")


@solara.component
def Explorer(name: str) -> None:
    start, changes = offered[name]
    settings, set_settings = solara.use_state({})
    problem, set_problem = solara.use_state("")
    pace = solara.use_reactive(1)
    pause, steps, threads = solara.use_reactive(_PAUSE), solara.use_reactive(1), solara.use_reactive(False)
    showing = solara.use_reactive(solara.use_memo(lambda: Showing(start, pace.peek), []))
    movable = solara.use_memo(lambda: sliders(start), [])
    # Mesa's controller stays off once a model has ended, so a new model after that needs a new controller.
    controller = solara.use_reactive(0)

    def start_again(cancel: threading.Event) -> None:
        if not settings or cancel.wait(_SETTLING):
            return
        try:
            fresh = Showing(moved(start, settings), pace.peek)
        except InputError as error:
            set_problem(f"These values cannot be used, so the last good ones are still shown: {error}")
            return
        if not cancel.is_set():
            ended = not showing.value.running
            set_problem("")
            showing.set(fresh)
            controller.set(controller.value + ended)

    def change(key: str, value: Any) -> None:
        set_settings(lambda before: {**before, key: value})

    solara.use_thread(start_again, dependencies=[settings], intrusive_cancel=False)
    solara.use_effect(lambda: lambda: showing.peek().stop(), [])  # A model that is left behind stops playing.
    with solara.Row(gap="28px", style={"align-items": "flex-start"}):
        with solara.Column(gap="0px", style={"flex": "0 0 320px"}):
            ModelController(
                showing,
                model_parameters={"setting": showing.value.setting, "pace": pace.peek},
                play_interval=pause,
                render_interval=steps,
                use_threads=threads,
            ).key(f"controller {controller.value}")
            with solara.Row(justify="space-between", style={"padding": "12px 0"}):
                solara.Button("New seed", on_click=lambda: change("seed", draw_seed()), outlined=True)
                solara.FileDownload(lambda: showing.value.setting.to_toml(), f"{name}.toml", label="Download")
            pacing = MesaSlider("Generations a frame", value=pace.value, min=1, max=10, step=1)
            UserInputs({"pace": pacing}, on_change=lambda _, value: pace.set(value))
            if start.types:
                sorting = settings.get("types.inheritance", start.types.inheritance) == "parent"
                solara.Switch(
                    label="Offspring inherit their type (sorting)",
                    value=sorting,
                    on_value=lambda on: change("types.inheritance", "parent" if on else "uniform"),
                )
            for slider in movable:
                KeySlider(slider, settings.get(slider.key, slider.values[slider.start]), change)
        with solara.Column(
            style={"flex": "1", "min-width": "0", "max-width": "1000px", "position": "sticky", "top": "0"}
        ):
            if problem:
                solara.Error(problem)
            Picture(showing.value)
            for text in changes:
                solara.Text(text, style={"color": "#555"})


@solara.component
def KeySlider(slider: Slider, value: float, change: Any) -> None:
    with solara.Column(gap="0px", classes=[slider.key.replace(".", "-")]):
        solara.Text(f"{slider.label} = {value:.6g}", style={"font-size": "14px"})
        solara.v.Slider(
            v_model=slider.values.index(value),
            on_v_model=lambda place: change(slider.key, slider.values[round(place)]),
            max=len(slider.values) - 1,
            step=1,
            dense=True,
            hide_details=True,
        )


@solara.component
def Picture(showing: Showing) -> None:
    update_counter.get()  # Mesa's controller raises it after each frame.
    view = showing.view
    solara.Text(view.caption)
    solara.Image(view.png, width="100%")
    if view.problem:
        solara.Warning(view.problem)
