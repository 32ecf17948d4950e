"""A laboratory's experiment, laid out so that it can be simulated as it was censused."""
