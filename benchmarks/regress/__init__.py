"""Compares the working tree with a commit: `make regress`. See docs/tracking.md."""
