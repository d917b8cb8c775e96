"""Is there a field in these readings? The fit, the test, and the comparison of models."""
