"""Integrodifference equations: the expected densities in continuous space."""
