"""Fitting with no scenario: a search through a stated family of models."""
