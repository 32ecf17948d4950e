"""Fitting growth to closed patches, by its exact likelihood."""
