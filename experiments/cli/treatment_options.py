"""The options of the commands that simulate a lab's treatments."""

import re
from typing import Annotated, Any

import typer

from abm.errors import InputError
from experiments.cli.options import unrepeated

SetFor = Annotated[
    list[str] | None,
    typer.Option("--set-for", metavar="TREATMENT:KEY=VALUE", help="Set a scenario key for one treatment. Repeatable."),
]
Seed = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="By default the scenario's, or else a fresh one.")
]


def treatment_settings(texts: list[str] | None) -> dict[str, dict[str, Any]]:
    from abm.scenario.edits import parse_setting

    settings: dict[str, list[tuple[str, Any]]] = {}
    for text in texts or []:
        if not (found := re.fullmatch(r"(.+?):\s*([a-z_][\w.-]*\s*=.+)", text, re.DOTALL)):
            raise InputError(f"--set-for {text}: write TREATMENT:KEY=VALUE, as in --set-for L:landscape.capacity=400.")
        settings.setdefault(found[1].strip(), []).append(parse_setting(found[2]))
    return {treatment: unrepeated(own) for treatment, own in settings.items()}
