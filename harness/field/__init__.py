"""From a layout to a field: graphs, solvers and their spectra."""

SOLVERS = ("forest", "sparse", "dense")
