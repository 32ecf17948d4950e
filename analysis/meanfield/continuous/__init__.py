"""Continuous time: reaction-diffusion, coupled patches, the delay equation and the seasonal equation."""
