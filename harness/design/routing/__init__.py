"""How readings reach the sink, and what that costs."""
