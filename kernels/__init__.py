"""Numba kernels: arrays in, arrays out. Nothing here validates, and nothing here is public."""
