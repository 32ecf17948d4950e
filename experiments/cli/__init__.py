"""The command line: its commands, their options, and what they print."""

from experiments.cli.app import application, main

__all__ = ["application", "main"]
