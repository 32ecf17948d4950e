from typing import Annotated

import typer

from experiments.cli.options import Force, Output, output_folder
from experiments.cli.table_options import Reading, TablePath, read_table, with_table_options
from experiments.cli.terminal import show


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
    from experiments.verbs.glmm import glmm

    seen, folder = read_table(table, reading), output_folder(output, "glmm", table)
    show(glmm(seen, measure=measure, permutations=permutations, seed=seed, output=folder, force=force), folder)
