"""The checks that every plugin of a kind must pass, built-in or not."""
