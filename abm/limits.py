"""The largest sizes that are accepted. The scenario reference states them."""

GENERATIONS = 1_000_000
REPLICATES = 100_000_000
SWEEP_POINTS = 10_000_000
TYPES = 100
AGES = 50
TRAIT_SD = 5
INDIVIDUALS = 5_000_000  # in one replicate, where each has a trait of its own
CELLS = 20_000_000  # patches × types in one landscape
KERNEL_WIDTH = 1_000  # a kernel's standard deviation, scale or length, in patches
KERNEL_WIDTH_EVER = 10_000  # the same at any time, where density or a factor changes it
MAP_CELLS = 4_000_000
CAUCHY_PLANE = 40_000  # patches of a plane, over which a Cauchy kernel spreads expected values
FACTOR = 1e9  # any value of a factor
CAPACITY = 1e10  # individuals in a patch at capacity, or at the start
COUNT = 1e13  # individuals in a patch at any time: beyond it a population is growing without bound
RECORDED_COUNTS = 50_000_000  # counts kept for one replicate
MAGNITUDE = 1e100  # of shapes, weights and lengths, and its inverse the least: beyond them products overflow
FORMULA_ARGUMENTS = 6
ONE_CLUMP = 1e-50  # a concentration below which all move together, as far as any draw can tell
UNIT_NAME = 30  # letters
