"""Questions about a design: where the sensors go, how many, and what it costs to hear them."""
