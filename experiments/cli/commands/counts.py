from experiments.cli.options import Force, Output, output_folder
from experiments.cli.table_options import Reading, TablePath, with_table_options
from experiments.cli.terminal import show


@with_table_options
def command(table: TablePath, output: Output = None, force: Force = False, *, reading: Reading) -> None:
    """Read a table of counts, say what it holds, and measure its fronts."""
    from analysis.tables.understood import describe
    from experiments.verbs.counts import read_counts

    folder = output_folder(output, "counts", table)
    show("\n".join(describe(read_counts(table, output=folder, force=force, **reading))), folder)
