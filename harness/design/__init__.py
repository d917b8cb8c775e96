"""Questions about a design: how dense a network should be."""
