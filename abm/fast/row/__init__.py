"""A row of patches. `layout` puts it in memory, `stepping` runs it, and `census` finds its fronts.

Only the occupied cells are stepped, less those that have been left behind: a step's quiet bulk, which is exact, or
what lies behind a `window`, which is an approximation.
"""
