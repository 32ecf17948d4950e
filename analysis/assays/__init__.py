"""Assays: closed patches and single bouts of movement, which measure one part of a life cycle."""
