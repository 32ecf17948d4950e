"""The plain stages, under the names that `abm.rules.life_cycle` lists.

Each module's `stages(scenario)` returns what a scenario needs of it. A class whose name begins with `Expected` is the
twin that takes the mean instead of drawing, for the mean field.
"""
