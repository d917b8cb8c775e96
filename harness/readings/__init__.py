"""Questions about readings: whether they hold a field, which one, and how many sensors find it."""
