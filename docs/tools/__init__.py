"""Keeps the manual true: `make docs` rewrites what these generate, and the tests compare it."""
