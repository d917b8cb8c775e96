"""For those who write plugins: what is there already, and a package to start from."""
