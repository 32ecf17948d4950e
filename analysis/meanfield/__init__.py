"""Expected values: the lattice map, integrodifference and differential equations, and closed forms."""
