"""The figures of a study's report. Each is in words, and says what it holds fixed."""
