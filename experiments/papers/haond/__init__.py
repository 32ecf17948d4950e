"""Haond et al. 2018: when a front's speed depends on the carrying capacity."""

from experiments.papers.haond import capacity, experiment, onset

TITLE = "Haond et al. 2018: carrying capacity and speed"
INTRODUCTION = "A patch is colonized when it holds more than a tenth of its capacity, except in the wasp experiment."
PARTS = (capacity.profiles, capacity.speeds, onset.allee_onset, onset.smallest_patches, experiment.wasp_design)
