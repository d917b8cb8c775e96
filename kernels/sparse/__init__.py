"""Linear algebra on a graph: elimination on forests, and sparse factorisations."""
