"""A laboratory's counts: reading them, testing them, and laying models over them."""
