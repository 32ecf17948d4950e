"""The compiled engine: a generation as a list of stages.

life_cycle.py    the list, and the one step that runs it
stages/          a file for each stage: what it draws, and beside that its expected value
shortcuts/       faster stages that stand in for plain ones, each where it is exact
world.py         the counts, which are all that stages share
factors.py       weather and habitat, which stages multiply their quantity by
row/, plane.py   the two landscapes: their memory, their runs and their fronts
engine.py        the engine "fast", which draws individuals
meanfield.py     the engine "meanfield", which follows their expected values
by_count.py      draws that follow from a patch's whole count, and so can be tabled
chance/          the random generator and the samplers
records/         how a Python class becomes memory and machine code
"""
