"""How many sensors make the most of an energy budget: on a lattice, or scattered."""
