import json
from typing import Annotated

import typer

from experiments.cli.options import Force, Output, output_folder
from experiments.cli.table_options import (
    Reading,
    TablePath,
    read_table,
    show_warnings,
    table_inputs,
    with_table_options,
)
from experiments.cli.terminal import say, show_table


@with_table_options
def command(
    table: TablePath,
    output: Output = None,
    measure: Annotated[
        str | None, typer.Option("--measure", metavar="colonized|furthest", help="By default, colonized patches.")
    ] = None,
    permutations: Annotated[int, typer.Option("--permutations", metavar="N", help="Shuffles of replicates.")] = 9999,
    seed: Annotated[int, typer.Option("--seed", metavar="N", help="Of the shuffles.")] = 1,
    force: Force = False,
    *,
    reading: Reading,
) -> None:
    """Test whether treatments differ in speed, by mixed models and by permutation."""
    from analysis.plots.counts import speed_unit
    from analysis.treatments.glmm import glmm
    from experiments.output import results_folder, write_csv
    from experiments.reports.glmm import CONTRASTS, EFFECTS, findings, write_report

    seen = read_table(table, reading)
    folder = output_folder(output, "glmm", table)
    given = {"measure": measure, "permutations": permutations, "seed": seed}
    with results_folder(folder, "glmm", table_inputs(table, reading) | given, force=force, reads=[table]) as stage:
        result = glmm(seen, measure=measure, permutations=permutations, seed=seed)
        (stage / "glmm.json").write_text(json.dumps(result.to_dict(), indent=2, allow_nan=False), encoding="utf-8")
        write_csv(result.replicates, stage / "speeds.csv")
        write_csv(result.contrasts, stage / "contrasts.csv")
        if result.effects is not None:
            write_csv(result.effects, stage / "effects.csv")
        write_report(result, seen, stage)
    say(f"\nSpeeds of the {result.measure} front, in {speed_unit(seen)}, with 95% intervals:")
    show_table(result.speeds)
    say(f"\n{CONTRASTS}")
    show_table(result.contrasts)
    if result.effects is not None:
        say(f"\n{EFFECTS}")
        show_table(result.effects)
    say("\n".join(["", *findings(result), *result.notes]))
    show_warnings(result.warnings)
    say(f"Report: {folder / 'report.html'}")
