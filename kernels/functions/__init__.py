"""Functions of whole arrays: correlations, averages over eigenvalues, and random draws."""
