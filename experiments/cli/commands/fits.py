"""The commands that put a fit to use."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from abm.errors import InputError
from experiments.cli.options import (
    Force,
    Order,
    Output,
    ScenarioOrFit,
    Settings,
    Workers,
    output_folder,
    settings_of,
    unrepeated,
)
from experiments.cli.terminal import show

_Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="By default, that of the fit or the scenario.")]


def predict_command(
    fit: Annotated[Path, typer.Argument(metavar="FIT", help="The folder that fit wrote.")],
    output: Output = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Give a key this value. Repeatable.")
    ] = None,
    times: Annotated[
        list[str] | None, typer.Option("--times", metavar="KEY=FACTOR", help="Multiply a key's value. Repeatable.")
    ] = None,
    forecast: Annotated[
        int | None, typer.Option("--forecast", metavar="N", help="Up to this generation. By default, the fit's.")
    ] = None,
    order: Order = None,
    seed: _Seed = None,
    workers: Workers = None,
    force: Force = False,
) -> None:
    """Give a fit's speed, Df and forecast under a change, and the difference that it makes."""
    from experiments.verbs.predict import predict

    folder = output_folder(output, "predict", fit.absolute())
    found = predict(
        fit,
        settings=settings_of(settings),
        times=unrepeated([_factor(text) for text in times or []]),
        forecast=forecast,
        order=order,
        seed=seed,
        workers=workers,
        output=folder,
        force=force,
    )
    show(found, folder)


def explain_command(
    source: ScenarioOrFit,
    output: Output = None,
    settings: Settings = None,
    order: Order = None,
    seed: _Seed = None,
    workers: Workers = None,
    force: Force = False,
) -> None:
    """Say which keys matter most to a front's speed and Df, and where its Df comes from."""
    from experiments.verbs.explain import explain

    folder, keys = output_folder(output, "explain", source), settings_of(settings)
    show(explain(source, settings=keys, order=order, seed=seed, workers=workers, output=folder, force=force), folder)


def _factor(text: str) -> tuple[str, float]:
    key, _, factor = text.partition("=")
    try:
        return key.strip(), float(factor)
    except ValueError:
        raise InputError(f"--times {text}: write KEY=FACTOR, as in --times growth.rate=0.8.") from None
