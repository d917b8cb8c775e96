"""What to run: a study's file, its cases, and the row that each case gives."""
