"""The questions that users ask of a model or of their readings."""
