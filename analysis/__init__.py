"""Deterministic theory, front analysis, and comparison with microcosm counts."""
