"""The statistics of `monitor`: what is usual for a network, and each step held against that."""
