"""The stored table of a study, and the reports and comparisons that are drawn from it."""
