from experiments.cli.options import Force, Output, output_folder
from experiments.cli.table_options import Reading, TablePath, read_table, table_inputs, with_table_options
from experiments.cli.terminal import say


@with_table_options
def command(table: TablePath, output: Output = None, force: Force = False, *, reading: Reading) -> None:
    """Read a table of counts, say what it holds, and measure its fronts."""
    from experiments.output import results_folder, write_csv
    from experiments.reports.counts import write_report

    seen = read_table(table, reading)
    folder = output_folder(output, "counts", table)
    with results_folder(folder, "counts", table_inputs(table, reading), force=force, reads=[table]) as stage:
        write_csv(seen.fronts, stage / "fronts.csv")
        write_report(seen, stage)
    say(f"Report: {folder / 'report.html'}")
