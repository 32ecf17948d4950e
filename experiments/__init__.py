"""The command line, the runner, stored results and reports."""
