"""Random draws for the compiled engine. All are exact: none uses a normal approximation."""
