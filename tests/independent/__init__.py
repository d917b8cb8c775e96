"""Slow answers that share no code with the package: brute force, dense algebra and mpmath."""
