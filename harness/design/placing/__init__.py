"""Which sensors to keep, and where to add more."""
