"""From a layout to a field: graphs, solvers and their spectra."""

SOLVERS = ("forest", "sparse", "dense")
MAX_DENSE_UNKNOWNS = 3000  # of the reference solver; for Newton's method, sensors plus edges
