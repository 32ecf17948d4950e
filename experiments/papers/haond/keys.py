"""The scenario keys that this paper's figures vary."""

CAPACITY, THRESHOLD, RATE = "landscape.capacity", "growth.threshold", "growth.rate"
PROPENSITY, HALF = "dispersal.propensity", "dispersal.propensity.half"
