"""`python -m patchwave` is the `patchwave` command."""

from experiments.cli import main

main()
